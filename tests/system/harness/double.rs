//! A cloud that misbehaves: a proxy with its certificate, which may change any message.

use std::convert::Infallible;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;

use futures_util::{StreamExt, TryStreamExt, stream};
use ppknn_wire::pb;
use ppknn_wire::pb::upload_reply::{Ready, Step};
use prost::Message;
use tokio_rustls::TlsAcceptor;
use tokio_util::task::AbortOnDropHandle;
use tonic::body::Body;
use tonic::codegen::http;
use tonic::server::Grpc;
use tonic::transport::Server;
use tonic::{Request, Response, Status, Streaming};
use tower::service_fn;

use super::peer::Raw;
use super::relay::{ANY_PORT, serve};
use super::{Daemon, Deployment, Peer};

/// A message on its way through a double.
pub(crate) struct Passing<'a> {
    pub(crate) rpc: &'a str,
    pub(crate) is_reply: bool,
    pub(crate) bytes: Vec<u8>,
}

impl Passing<'_> {
    pub(crate) fn edit<M: Message + Default>(&mut self, change: impl FnOnce(&mut M)) {
        let mut decoded = M::decode(self.bytes.as_slice()).unwrap();
        change(&mut decoded);
        self.bytes = decoded.encode_to_vec();
    }

    /// Changes C1's first reply to an upload, if this is that.
    pub(crate) fn edit_ready(&mut self, change: impl FnOnce(&mut Ready)) {
        if (self.rpc, self.is_reply) == ("Upload", true) {
            self.edit(|reply: &mut pb::UploadReply| {
                if let Some(Step::Ready(ready)) = &mut reply.step {
                    change(ready);
                }
            });
        }
    }

    /// As from either cloud, if it knew no later format than 2.
    pub(crate) fn claim_format_2(&mut self) {
        self.edit_ready(|ready| ready.format = 2);
        if (self.rpc, self.is_reply) == ("StoreKey", false) {
            self.edit(|key: &mut pb::StoreKeyRequest| key.format = 2);
        }
    }
}

type Tamper = Arc<dyn Fn(&mut Passing) + Send + Sync>;

pub(crate) struct Double {
    pub(crate) address: SocketAddr,
    _task: AbortOnDropHandle<()>,
}

impl Double {
    /// Stands in for `daemon` towards `caller`, in whose name it calls the real one.
    pub(crate) fn start(
        deployment: &Deployment,
        daemon: &Daemon,
        caller: &str,
        tamper: impl Fn(&mut Passing) + Send + Sync + 'static,
    ) -> Self {
        let tls = deployment.credentials(daemon.cloud.role().name()).server_config();
        let (real, tamper) = (deployment.peer(caller, daemon), Arc::new(tamper) as Tamper);
        let service = service_fn(move |call| forward(call, real.clone(), tamper.clone()));
        let (address, _task) = serve(ANY_PORT, move |socket| {
            let (handshake, service) =
                (TlsAcceptor::from(tls.clone()).accept(socket), service.clone());
            async move {
                // tonic serves a pipe, but not a bare TLS stream.
                let (mut outer, inner) = tokio::io::duplex(1 << 20);
                let mut socket = handshake.await?;
                let incoming = stream::iter([io::Result::Ok(inner)]).chain(stream::pending());
                tokio::select! {
                    _ = Server::builder().serve_with_incoming(service, incoming) => Ok(()),
                    end = tokio::io::copy_bidirectional(&mut socket, &mut outer) => end.map(drop),
                }
            }
        });
        Self { address, _task }
    }
}

async fn forward(
    call: http::Request<Body>,
    real: Peer,
    tamper: Tamper,
) -> Result<http::Response<Body>, Infallible> {
    let path = call.uri().path().to_owned();
    let handler = service_fn(move |request: Request<Streaming<Vec<u8>>>| {
        let filter = |is_reply| {
            let (path, tamper) = (path.clone(), tamper.clone());
            move |bytes| {
                let rpc = path.rsplit('/').next().unwrap();
                let mut message = Passing { rpc, is_reply, bytes };
                tamper(&mut message);
                message.bytes
            }
        };
        let requests = request.into_inner().filter_map(async |message| message.ok());
        let replies = real.stream(&path, requests.map(filter(false)).boxed());
        std::future::ready(Ok::<_, Status>(Response::new(replies.map_ok(filter(true)))))
    });
    Ok(Grpc::new(Raw).streaming(handler, call).await)
}
