//! Serving gRPC until a signal, and stopping gently.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::{Request, State};
use axum::middleware::{self, Next};
use axum::response::Response;
use ppknn_wire::Fault;
use ppknn_wire::config::Address;
use ppknn_wire::transport::{
    CONNECTION_WINDOW, HTTP2_FRAME, PING_INTERVAL, PING_TIMEOUT, STREAM_WINDOW,
};
use tokio::net::TcpListener;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::mpsc;
use tokio::time::timeout;
use tokio_stream::wrappers::ReceiverStream;
use tokio_util::task::AbortOnDropHandle;
use tonic::Status;
use tonic::service::{InterceptorLayer, Routes};
use tonic::transport::Server;
use tonic_health::pb::health_server::HealthServer;
use tonic_health::server::HealthService;

use crate::caller::{Peer, anonymous};
use crate::gate::Gate;
use crate::{Daemon, listener, scrape};

const STREAMS_PER_CONNECTION: u32 = 32;
/// How long cancelled work has to tell its clients.
const LAST_WORDS: Duration = Duration::from_secs(2);

impl Daemon {
    /// Serves `routes` and gRPC health until SIGTERM or SIGINT.
    pub async fn serve(self: &Arc<Self>, routes: Routes) -> Result<(), Fault> {
        let stop = stop_signal().map_err(|why| Fault::internal(format!("no signals: {why}")))?;
        if let Some(address) = &self.config.metrics {
            let (socket, address) = bind(address).await?;
            tracing::info!(metrics = address, "serving metrics");
            tokio::spawn(scrape::serve(self.clone(), socket));
        }
        let (socket, address) = bind(&self.config.listen).await?;
        let (accepted, connections) = mpsc::channel(1);
        let accept = listener::accept(self.clone(), socket, accepted);
        let accept = AbortOnDropHandle::new(tokio::spawn(accept));
        self.start_chores();
        let (cloud, kernels) = (self.cloud.role().name(), ppknn_crypto::modular::backend_name());
        tracing::info!(address, cloud, kernels, version = env!("CARGO_PKG_VERSION"), "listening");

        let health = HealthServer::new(HealthService::from_health_reporter(self.health.clone()));
        let routes = routes.add_service(health).into_axum_router();
        let server = Server::builder()
            .initial_stream_window_size(STREAM_WINDOW)
            .initial_connection_window_size(CONNECTION_WINDOW)
            .max_frame_size(HTTP2_FRAME)
            .max_concurrent_streams(STREAMS_PER_CONNECTION)
            .http2_keepalive_interval(Some(PING_INTERVAL))
            .http2_keepalive_timeout(Some(PING_TIMEOUT))
            .layer(InterceptorLayer::new(Gate::new(self.clone())))
            .add_routes(routes.layer(middleware::from_fn_with_state(self.clone(), bound)).into())
            .serve_with_incoming_shutdown(
                ReceiverStream::new(connections),
                self.draining.cancelled(),
            );
        let mut server = pin!(server);
        tokio::select! {
            result = &mut server => {
                return result.map_err(|why| Fault::internal(format!("serving failed: {why}")));
            }
            () = stop => {}
        }

        tracing::info!("stopping; running work may finish");
        drop(accept);
        self.draining.cancel();
        self.report("", false).await;
        if timeout(self.config.limits.shutdown_secs.get(), &mut server).await.is_err() {
            tracing::warn!("cancelling the work that still runs");
            self.halt.cancel();
            let _ = timeout(LAST_WORDS, server).await;
        }
        self.halt.cancel();
        tracing::info!("stopped");
        Ok(())
    }
}

/// Bounds a request that arrives by halves. Streams reply at once, and time themselves.
async fn bound(State(daemon): State<Arc<Daemon>>, request: Request, next: Next) -> Response {
    let Some(Peer { motion, .. }) = request.extensions().get().cloned() else {
        return Status::from(anonymous()).into_http();
    };
    let limits = &daemon.config.limits;
    let reply = motion.unless_still(limits.stall_secs.get(), next.run(request));
    let longest = limits.upload_secs.get().max(limits.stall_secs.get());
    timeout(longest, reply).await.ok().flatten().unwrap_or_else(|| {
        let why = format!("a call to {} stalled; try again", daemon.cloud);
        Status::from(Fault::unavailable(why)).into_http()
    })
}

async fn bind(address: &Address) -> Result<(TcpListener, String), Fault> {
    let bound = TcpListener::bind(address.as_str()).await;
    let bound = bound.and_then(|socket| socket.local_addr().map(|at| (socket, at.to_string())));
    bound.map_err(|why| {
        Fault::invalid(format!("cannot listen on {address}: {why}; choose another address"))
    })
}

fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}
