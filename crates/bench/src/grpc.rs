//! What the link carries with no computing: bare frames, under the clouds' TLS and HTTP/2 settings.

use std::convert::Infallible;
use std::error::Error;
use std::future::{Ready, ready};
use std::path::Path;
use std::time::Instant;

use futures_util::stream::{BoxStream, StreamExt, TryStreamExt};
use hyper::server::conn::http2;
use hyper_util::rt::{TokioExecutor, TokioIo};
use ppknn_setup::cannot;
use ppknn_setup::loopback::ANY_PORT;
use ppknn_wire::config::TlsFiles;
use ppknn_wire::pb::Frame;
use ppknn_wire::pb::c2_client::C2Client;
use ppknn_wire::transport::{CONNECTION_WINDOW, HTTP2_FRAME, STREAM_WINDOW};
use ppknn_wire::{Cloud, Credentials, Fault, Remote};
use tokio::net::TcpListener;
use tokio::sync::mpsc;
use tokio_rustls::TlsAcceptor;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::server::{Grpc, StreamingService};
use tonic::{Request, Response, Status, Streaming};

use crate::median::median;
use crate::relay::{Link, Relay};
use crate::report::LinkSpeed;

const PINGS: usize = 9;
const FRAME_BYTES: usize = 256 << 10;
const MOST_FRAMES: usize = 512;

type AnyError = Box<dyn Error + Send + Sync>;

/// Both ends run in this process, with the credentials of the clouds in `deployment`.
pub(crate) async fn measure(deployment: &Path, link: Option<Link>) -> Result<LinkSpeed, Fault> {
    exercise(deployment, link).await.map_err(cannot("measure the link"))
}

async fn exercise(deployment: &Path, link: Option<Link>) -> Result<LinkSpeed, AnyError> {
    let credentials = |name| Credentials::load(&TlsFiles::in_folder(&deployment.join(name)));
    let listener = TcpListener::bind(ANY_PORT).await?;
    let mut address = listener.local_addr()?;
    tokio::spawn(serve(listener, credentials("c2")?.server_config().into()));
    if let Some(link) = link {
        address = Relay::start(address, link)?.address();
    }
    let remote = Remote { cloud: Cloud::C2, address: address.to_string().parse()? };
    let mut client = C2Client::new(remote.connect(&credentials("c1")?).await?.channel());
    let (frames, outbound) = mpsc::unbounded_channel();
    let mut receipts = client.shares(UnboundedReceiverStream::new(outbound)).await?.into_inner();
    let mut send = async |count: usize, bytes: usize| -> Result<f64, AnyError> {
        let frame = Frame { data: vec![0; bytes].into(), ..Frame::default() };
        let started = Instant::now();
        (0..count).try_for_each(|_| frames.send(frame.clone()))?;
        for _ in 0..count {
            receipts.message().await?.ok_or("the stream ended early")?;
        }
        Ok(started.elapsed().as_secs_f64())
    };

    let mut pings = Vec::new();
    for _ in 0..PINGS {
        pings.push(send(1, 1).await?);
    }
    let round_trip_seconds = median(pings, |&seconds| seconds);
    // About a second's worth.
    let frame_time = link.map_or(0.0, |link| link.time_to_send(FRAME_BYTES as u64).as_secs_f64());
    let count = (frame_time.recip().ceil() as usize).min(MOST_FRAMES);
    let seconds = send(count, FRAME_BYTES).await?;
    let delay = link.map_or(0.0, |link| link.round_trip().as_secs_f64());
    let bytes_per_second = (count * FRAME_BYTES) as f64 / (seconds - delay);
    Ok(LinkSpeed { round_trip_seconds, bytes_per_second })
}

async fn serve(listener: TcpListener, tls: TlsAcceptor) -> Result<(), AnyError> {
    let (tcp, _) = listener.accept().await?;
    tcp.set_nodelay(true)?;
    let service = hyper::service::service_fn(|request| async {
        let mut grpc = Grpc::new(tonic_prost::ProstCodec::default());
        Ok::<_, Infallible>(grpc.streaming(Receipts, request).await)
    });
    let connection = http2::Builder::new(TokioExecutor::new())
        .initial_stream_window_size(STREAM_WINDOW)
        .initial_connection_window_size(CONNECTION_WINDOW)
        .max_frame_size(HTTP2_FRAME)
        .serve_connection(TokioIo::new(tls.accept(tcp).await?), service);
    Ok(connection.await?)
}

/// Answers each frame with an empty one.
struct Receipts;

impl StreamingService<Frame> for Receipts {
    type Response = Frame;
    type ResponseStream = BoxStream<'static, Result<Frame, Status>>;
    type Future = Ready<Result<Response<Self::ResponseStream>, Status>>;

    fn call(&mut self, request: Request<Streaming<Frame>>) -> Self::Future {
        ready(Ok(Response::new(request.into_inner().map_ok(|_| Frame::default()).boxed())))
    }
}
