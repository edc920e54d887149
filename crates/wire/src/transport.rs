//! Sizes and times that both ends of a connection agree on.

use std::time::Duration;

/// The largest gRPC message.
pub const MAX_MESSAGE: usize = 4 << 20;
/// The largest sealed codebook, segment, or batch of encrypted queries.
pub const MAX_PAYLOAD: usize = (2 << 20) + 1024;
/// The most protocol bytes in one frame.
pub const MAX_FRAME: usize = 1 << 20;
/// The HTTP/2 window of a stream: enough to fill 1 Gbit/s at a 60 ms round trip.
pub const STREAM_WINDOW: u32 = 8 << 20;
/// The HTTP/2 window of a connection, which bounds what one peer can make us buffer.
pub const CONNECTION_WINDOW: u32 = 32 << 20;
/// The largest HTTP/2 frame.
pub const HTTP2_FRAME: u32 = 256 << 10;
/// How long each round trip of connecting may take.
pub const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// How often a quiet peer is pinged.
pub const PING_INTERVAL: Duration = Duration::from_secs(5);
/// HTTP/2's limit for the answer, which must never be reached: a ping may wait behind data.
pub const PING_TIMEOUT: Duration = Duration::from_secs(30 * 86_400);
/// How long a peer may send no byte at all before it counts as dead.
pub const SILENCE: Duration = Duration::from_secs(15);
/// How long a call with one reply may stand still, retries of slow storage included.
pub const CALL_TIMEOUT: Duration = Duration::from_secs(90);
