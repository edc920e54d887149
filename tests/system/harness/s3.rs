//! An S3 server on loopback, behind a proxy that can make requests fail.

use std::env;
use std::net::SocketAddr;
use std::process::Command;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::io::{self, AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::TcpStream;
use tokio_util::task::AbortOnDropHandle;

use super::bucket::Buckets;
use super::relay::{ANY_PORT, serve};
use super::{Daemon, Port, Process, RUNTIME, tool};

/// So short that most listings take several pages.
const PAGE: &str = "4";

#[derive(Clone, Copy, Debug)]
pub(crate) enum Mishap {
    /// With this HTTP status.
    Refused(u16),
    /// The request is carried out, but reported as failed.
    ReplyLost,
    /// The request is carried out, and its connection closed without a word.
    HungUp,
    Delayed(Duration),
    /// The request is carried out whatever its condition.
    Unconditional,
}

/// Chooses a request's fate by its first line.
type Rule = Box<dyn FnMut(&str) -> Option<Mishap> + Send>;

enum Server {
    Moto(Port, #[expect(dead_code, reason = "it runs until it is dropped")] Process),
    Memory(Buckets),
}

struct Proxy {
    rule: Mutex<Rule>,
    requests: Mutex<Vec<String>>,
    /// moto's conditional writes are atomic only if its requests take turns.
    server: tokio::sync::Mutex<Server>,
}

pub(crate) struct S3 {
    pub(crate) address: SocketAddr,
    proxy: Arc<Proxy>,
    _task: AbortOnDropHandle<()>,
}

impl Drop for S3 {
    /// The proxy's tasks may outlive the test, but moto must not.
    fn drop(&mut self) {
        *self.proxy.server.blocking_lock() = Server::Memory(Buckets::default());
    }
}

impl S3 {
    pub(crate) fn start() -> Option<Self> {
        let mend = "set PPKNN_TEST_S3_SERVER to moto_server";
        let mut command = Command::new(tool(env::var_os("PPKNN_TEST_S3_SERVER"), mend)?);
        let port = Port::reserve();
        command.args(["-H", "127.0.0.1", "-p", &port.address().port().to_string()]);
        let server = Process::spawn(command.env("MOTO_S3_DEFAULT_MAX_KEYS", PAGE));
        port.await_server();
        Some(Self::before(Server::Moto(port, server)))
    }

    pub(crate) fn in_memory() -> Self {
        Self::before(Server::Memory(Buckets::default()))
    }

    fn before(server: Server) -> Self {
        let rule = Mutex::<Rule>::new(Box::new(|_| None));
        let proxy = Arc::new(Proxy { rule, requests: Mutex::default(), server: server.into() });
        let shared = proxy.clone();
        let (address, _task) = serve(ANY_PORT, move |socket| shared.clone().answer(socket));
        Self { address, proxy, _task }
    }

    /// Gives a daemon a new bucket. With a key and an endpoint, it asks no metadata service.
    pub(crate) fn attach(&self, daemon: &mut Daemon) {
        let bucket = format!("bucket-{}", daemon.cloud.role());
        self.request("PUT", &bucket);
        daemon.set_text("storage.location", format!("s3://{bucket}/state"));
        for (option, value) in [
            ("endpoint", format!("http://{}", self.address).as_str()),
            ("allow_http", "true"),
            ("region", "us-east-1"),
            ("access_key_id", "testing"),
            ("secret_access_key", "testing"),
        ] {
            daemon.set_text(&format!("storage.options.aws_{option}"), value);
        }
    }

    pub(crate) fn set_rule(&self, rule: impl FnMut(&str) -> Option<Mishap> + Send + 'static) {
        *self.proxy.rule.lock().unwrap() = Box::new(rule);
    }

    /// How many of the daemons' requests had `words` in their first line.
    pub(crate) fn requests_with(&self, words: &str) -> usize {
        self.proxy.requests.lock().unwrap().iter().filter(|line| line.contains(words)).count()
    }

    /// How many requests there have been.
    pub(crate) fn requests(&self) -> usize {
        self.proxy.requests.lock().unwrap().len()
    }

    /// How many objects a daemon has under `folder`.
    pub(crate) fn count(&self, daemon: &Daemon, folder: &str) -> usize {
        let query = format!("bucket-{}?max-keys=1000&prefix=state/{folder}/", daemon.cloud.role());
        self.request("GET", &query).matches("<Key>").count()
    }

    fn request(&self, method: &str, target: &str) -> String {
        let head =
            format!("{method} /{target} HTTP/1.0\r\nHost: 127.0.0.1\r\nContent-Length: 0\r\n\r\n");
        let reply =
            String::from_utf8(RUNTIME.block_on(self.proxy.forward(&head, &[])).unwrap()).unwrap();
        assert_eq!(reply.split(' ').nth(1), Some("200"), "{reply}");
        reply
    }
}

impl Proxy {
    /// Serves one request, since moto closes the connection after each.
    async fn answer(self: Arc<Self>, socket: TcpStream) -> io::Result<()> {
        let (mut socket, mut head) = (BufReader::new(socket), String::new());
        while socket.read_line(&mut head).await? > "\r\n".len() {}
        let length = head.lines().find_map(|line| line.strip_prefix("content-length: "));
        let mut body = vec![0; length.map_or(0, |length| length.parse().unwrap())];
        socket.read_exact(&mut body).await?;
        // A daemon may be killed in mid-request.
        let Some(line) = head.lines().next().filter(|_| head.ends_with("\r\n\r\n")) else {
            return Ok(());
        };
        self.requests.lock().unwrap().push(line.to_owned());

        let mishap = self.rule.lock().unwrap()(line);
        let failure = |status| {
            format!("HTTP/1.1 {status} Failure\r\nContent-Length: 0\r\nConnection: close\r\n\r\n")
        };
        match mishap {
            Some(Mishap::Refused(status)) => {
                return socket.write_all(failure(status).as_bytes()).await;
            }
            Some(Mishap::Delayed(time)) => tokio::time::sleep(time).await,
            Some(Mishap::Unconditional) => head = head.replace("if-none-match", "x-dropped"),
            _ => {}
        }
        let reply = self.forward(&head, &body).await?;
        match mishap {
            Some(Mishap::ReplyLost) => socket.write_all(failure(503).as_bytes()).await,
            Some(Mishap::HungUp) => Ok(()),
            _ => socket.write_all(&reply).await,
        }
    }

    async fn forward(&self, head: &str, body: &[u8]) -> io::Result<Vec<u8>> {
        match &mut *self.server.lock().await {
            Server::Memory(buckets) => Ok(buckets.answer(head, body)),
            Server::Moto(port, _) => {
                let (mut server, mut reply) =
                    (TcpStream::connect(port.address()).await?, Vec::new());
                server.write_all(&[head.as_bytes(), body].concat()).await?;
                server.shutdown().await?;
                server.read_to_end(&mut reply).await?;
                Ok(reply)
            }
        }
    }
}
