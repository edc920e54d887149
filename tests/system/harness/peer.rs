//! A gRPC client that sends whatever bytes it is given, to any RPC.

use std::net::SocketAddr;

use futures_util::stream::BoxStream;
use futures_util::{StreamExt, TryFutureExt};
use ppknn_wire::{Cloud, Credentials, Fault, FaultKind, Remote};
use prost::Message;
use prost::bytes::{Buf, BufMut};
use tokio::sync::mpsc;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tokio_util::task::AbortOnDropHandle;
use tonic::client::Grpc;
use tonic::codec::{Codec, DecodeBuf, Decoder, EncodeBuf, Encoder};
use tonic::transport::Channel;
use tonic::{Request, Response, Status};

use super::{PATIENCE, RUNTIME};

pub(super) type Messages = BoxStream<'static, Result<Vec<u8>, Status>>;

#[derive(Clone)]
pub(crate) struct Peer {
    cloud: Cloud,
    channel: Channel,
}

impl Peer {
    pub(crate) fn connect(own: &Credentials, cloud: Cloud, at: SocketAddr) -> Result<Self, Fault> {
        let remote = Remote { cloud, address: at.to_string().parse()? };
        Ok(Self { cloud, channel: RUNTIME.block_on(remote.connect(own))?.channel() })
    }

    /// Starts a call. On the wire, one with a single request is a stream too.
    pub(crate) fn open(&self, rpc: &str) -> Call {
        let (requests, queue) = mpsc::unbounded_channel();
        let path = format!("/ppknn.v1.{}/{rpc}", self.cloud);
        let replies = self.stream(&path, UnboundedReceiverStream::new(queue).boxed());
        Call { requests: Some(requests), replies, _peer: self.clone() }
    }

    /// Sends one request, and returns the last reply.
    pub(crate) fn call<R: Message + Default>(
        &self,
        rpc: &str,
        request: &impl Message,
    ) -> Result<R, Fault> {
        let call = self.open(rpc);
        call.send(request);
        call.end().map(|reply| R::decode(reply.as_slice()).unwrap())
    }

    pub(super) fn stream(&self, path: &str, requests: BoxStream<'static, Vec<u8>>) -> Messages {
        let (mut grpc, path) = (Grpc::new(self.channel.clone()), path.parse().unwrap());
        let call = RUNTIME.spawn(async move {
            grpc.ready().await.map_err(|why| Status::from_error(why.into()))?;
            grpc.streaming(Request::new(requests), path, Raw).await.map(Response::into_inner)
        });
        let call = AbortOnDropHandle::new(call);
        async { call.await.unwrap() }.try_flatten_stream().boxed()
    }
}

pub(crate) struct Call {
    requests: Option<mpsc::UnboundedSender<Vec<u8>>>,
    replies: Messages,
    _peer: Peer,
}

impl Call {
    pub(crate) fn send(&self, request: &impl Message) {
        self.send_bytes(request.encode_to_vec());
    }

    pub(crate) fn send_bytes(&self, request: Vec<u8>) {
        // If the daemon has hung up, the replies say why.
        let _ = self.requests.as_ref().unwrap().send(request);
    }

    pub(crate) fn next(&mut self) -> Result<Option<Vec<u8>>, Fault> {
        let next = async { tokio::time::timeout(PATIENCE, self.replies.next()).await };
        let next = RUNTIME.block_on(next).expect("the daemon hangs");
        next.transpose().map_err(|status| Fault::from_status(&status, "the daemon"))
    }

    /// Says that nothing more will come, and returns the last reply.
    pub(crate) fn end(mut self) -> Result<Vec<u8>, Fault> {
        self.requests = None;
        self.last()
    }

    /// Keeps the call open and silent, and asserts how the daemon ends it.
    #[track_caller]
    pub(crate) fn fails(mut self, kind: FaultKind, words: &str) {
        let fault = self.last().expect_err(words);
        assert!(fault.kind == kind && fault.message.contains(words), "not {words:?}: {fault:?}");
    }

    fn last(&mut self) -> Result<Vec<u8>, Fault> {
        let mut last = Vec::new();
        while let Some(reply) = self.next()? {
            last = reply;
        }
        Ok(last)
    }
}

/// The codec of messages that are not decoded.
pub(super) struct Raw;

impl Codec for Raw {
    type Encode = Vec<u8>;
    type Decode = Vec<u8>;
    type Encoder = Self;
    type Decoder = Self;

    fn encoder(&mut self) -> Self {
        Self
    }

    fn decoder(&mut self) -> Self {
        Self
    }
}

impl Encoder for Raw {
    type Item = Vec<u8>;
    type Error = Status;

    fn encode(&mut self, message: Vec<u8>, buffer: &mut EncodeBuf<'_>) -> Result<(), Status> {
        buffer.put_slice(&message);
        Ok(())
    }
}

impl Decoder for Raw {
    type Item = Vec<u8>;
    type Error = Status;

    fn decode(&mut self, buffer: &mut DecodeBuf<'_>) -> Result<Option<Vec<u8>>, Status> {
        Ok(Some(buffer.copy_to_bytes(buffer.remaining()).into()))
    }
}
