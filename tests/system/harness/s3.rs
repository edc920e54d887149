//! A real S3 server on loopback, behind a proxy that can make requests fail.

use std::env;
use std::io::{Read, Write};
use std::net::SocketAddr;
use std::process::Command;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::io::{self, AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::TcpStream;
use tokio_util::task::AbortOnDropHandle;

use super::relay::serve;
use super::{Daemon, Port, Process, tool};

/// So short that most listings take several pages.
const PAGE: &str = "4";
const FAILURE: &[u8] = b"HTTP/1.1 503 Slow Down\r\nContent-Length: 0\r\nConnection: close\r\n\r\n";

#[derive(Clone, Copy)]
pub(crate) enum Mishap {
    Refused,
    /// The request is carried out, but reported as failed.
    ReplyLost,
    Delayed(Duration),
}

/// Chooses a request's fate by its first line.
type Rule = Box<dyn FnMut(&str) -> Option<Mishap> + Send>;

struct Proxy {
    server: SocketAddr,
    rule: Mutex<Rule>,
    requests: Mutex<Vec<String>>,
    /// moto's conditional writes are atomic only if its requests take turns.
    turn: tokio::sync::Mutex<()>,
}

pub(crate) struct S3 {
    address: SocketAddr,
    proxy: Arc<Proxy>,
    _task: AbortOnDropHandle<()>,
    _server: (Process, Port),
}

impl S3 {
    pub(crate) fn start() -> Option<Self> {
        let mend = "set PPKNN_TEST_S3_SERVER to moto_server";
        let mut command = Command::new(tool(env::var_os("PPKNN_TEST_S3_SERVER"), mend)?);
        let port = Port::reserve();
        command.args(["-H", "127.0.0.1", "-p", &port.address().port().to_string()]);
        let server = Process::spawn(command.env("MOTO_S3_DEFAULT_MAX_KEYS", PAGE));
        port.await_server();
        let proxy = Arc::new(Proxy {
            server: port.address(),
            rule: Mutex::new(Box::new(|_| None)),
            requests: Mutex::default(),
            turn: Default::default(),
        });
        let shared = proxy.clone();
        let (address, _task) = serve(move |socket| shared.clone().answer(socket));
        Some(Self { address, proxy, _task, _server: (server, port) })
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

    /// How many objects a daemon has under `folder`.
    pub(crate) fn count(&self, daemon: &Daemon, folder: &str) -> usize {
        let query = format!("bucket-{}?max-keys=1000&prefix=state/{folder}/", daemon.cloud.role());
        self.request("GET", &query).matches("<Key>").count()
    }

    fn request(&self, method: &str, target: &str) -> String {
        let _turn = self.proxy.turn.blocking_lock();
        let (host, mut reply) = (self.proxy.server, String::new());
        let mut socket = std::net::TcpStream::connect(host).unwrap();
        let head =
            format!("{method} /{target} HTTP/1.0\r\nHost: {host}\r\nContent-Length: 0\r\n\r\n");
        socket.write_all(head.as_bytes()).unwrap();
        socket.read_to_string(&mut reply).unwrap();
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
        let Some(line) = head.lines().next() else { return Ok(()) };
        self.requests.lock().unwrap().push(line.to_owned());

        let mishap = self.rule.lock().unwrap()(line);
        match mishap {
            Some(Mishap::Refused) => return socket.write_all(FAILURE).await,
            Some(Mishap::Delayed(time)) => tokio::time::sleep(time).await,
            _ => {}
        }
        let reply = self.forward(&[head.as_bytes(), &body].concat()).await?;
        let is_lost = matches!(mishap, Some(Mishap::ReplyLost));
        socket.write_all(if is_lost { FAILURE } else { &reply }).await
    }

    async fn forward(&self, request: &[u8]) -> io::Result<Vec<u8>> {
        let _turn = self.turn.lock().await;
        let (mut server, mut reply) = (TcpStream::connect(self.server).await?, Vec::new());
        server.write_all(request).await?;
        server.shutdown().await?;
        server.read_to_end(&mut reply).await?;
        Ok(reply)
    }
}
