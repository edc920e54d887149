//! A TCP relay on loopback that stands for a slow link.
//!
//! It runs on plain threads: Tokio's timers round up to a millisecond, too coarse for a LAN.

use std::io::{self, Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use ppknn_setup::cannot;
use ppknn_setup::loopback::ANY_PORT;
use ppknn_wire::Fault;
use serde::Serialize;

const CHUNK: usize = 64 << 10;
/// Reading pauses while this much waits for the wire, as a router's queue would make it.
const QUEUE: Duration = Duration::from_millis(20);

/// A slow link between the clouds.
#[derive(Clone, Copy, Serialize)]
pub struct Link {
    /// The round trip, in milliseconds.
    pub rtt_ms: u32,
    /// Each way, for all connections together.
    pub mbit: Option<u32>,
}

impl Link {
    pub(crate) fn round_trip(self) -> Duration {
        Duration::from_millis(self.rtt_ms.into())
    }

    pub(crate) fn time_to_send(self, bytes: u64) -> Duration {
        let seconds = self.mbit.map_or(0.0, |mbit| bytes as f64 * 8e-6 / f64::from(mbit));
        Duration::from_secs_f64(seconds)
    }
}

/// It accepts connections until the process ends.
pub(crate) struct Relay(SocketAddr);

impl Relay {
    pub(crate) fn start(target: SocketAddr, link: Link) -> Result<Self, Fault> {
        let listener = TcpListener::bind(ANY_PORT).map_err(cannot("start the relay"))?;
        let address = listener.local_addr().map_err(cannot("start the relay"))?;
        let [out, back] = [(); 2].map(|()| Arc::new(Wire { link, free: Instant::now().into() }));
        thread::spawn(move || {
            for near in listener.incoming().map_while(Result::ok) {
                // A failure drops the connection, which its client reports.
                let _ = TcpStream::connect(target)
                    .and_then(|far| out.carry(&near, &far).and_then(|()| back.carry(&far, &near)));
            }
        });
        Ok(Self(address))
    }

    pub(crate) fn address(&self) -> SocketAddr {
        self.0
    }
}

/// One direction of the link.
struct Wire {
    link: Link,
    /// When it will have sent all that it has taken.
    free: Mutex<Instant>,
}

impl Wire {
    /// One thread reads while another waits for each chunk's arrival, so delay costs no bandwidth.
    fn carry(self: &Arc<Self>, from: &TcpStream, to: &TcpStream) -> io::Result<()> {
        let (wire, mut from, mut to) = (self.clone(), from.try_clone()?, to.try_clone()?);
        to.set_nodelay(true)?;
        let (sender, in_flight) = mpsc::channel();
        thread::spawn(move || {
            let mut buffer = vec![0; CHUNK];
            while let Ok(len @ 1..) = from.read(&mut buffer) {
                let sent = wire.reserve(len);
                if sender.send((sent + wire.link.round_trip() / 2, buffer[..len].to_vec())).is_err()
                {
                    break;
                }
                thread::sleep(time_until(sent).saturating_sub(QUEUE));
            }
        });
        thread::spawn(move || {
            let _ = in_flight.into_iter().try_for_each(|(arrival, chunk)| {
                thread::sleep(time_until(arrival));
                to.write_all(&chunk)
            });
            let _ = to.shutdown(Shutdown::Write);
        });
        Ok(())
    }

    /// Returns when the last of `bytes` will have left.
    fn reserve(&self, bytes: usize) -> Instant {
        let mut free = self.free.lock().unwrap_or_else(PoisonError::into_inner);
        *free = Instant::now().max(*free) + self.link.time_to_send(bytes as u64);
        *free
    }
}

fn time_until(moment: Instant) -> Duration {
    moment.saturating_duration_since(Instant::now())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bytes_come_back_whole_and_no_sooner_than_the_link_allows() {
        let echo = TcpListener::bind(ANY_PORT).unwrap();
        let link = Link { rtt_ms: 60, mbit: Some(20) };
        let relay = Relay::start(echo.local_addr().unwrap(), link).unwrap();
        thread::spawn(move || {
            let (stream, _) = echo.accept().unwrap();
            io::copy(&mut &stream, &mut &stream).unwrap();
        });

        let sent: Vec<u8> = (0..250_000).map(|at| (at % 251) as u8).collect();
        let (started, mut received) = (Instant::now(), Vec::new());
        let mut stream = TcpStream::connect(relay.address()).unwrap();
        stream.write_all(&sent).unwrap();
        stream.shutdown(Shutdown::Write).unwrap();
        stream.read_to_end(&mut received).unwrap();
        assert!(received == sent);
        assert!(started.elapsed() >= Duration::from_millis(60 + 100));
    }
}
