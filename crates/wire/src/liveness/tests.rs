//! On a paused clock, so that minutes take no time.

use tokio::io::{AsyncReadExt, AsyncWriteExt, DuplexStream, duplex, split};
use tokio::time::sleep;

use super::frames::tests::frame;
use super::*;

/// Two ends that have sent their settings. A link of 256 kbit/s with `buffer` bytes joins them.
async fn slow_pair(buffer: usize) -> (Watched<DuplexStream>, Watched<DuplexStream>) {
    let ((client, near), (far, server)) = (duplex(buffer), duplex(buffer));
    let ((from_near, to_near), (from_far, to_far)) = (split(near), split(far));
    for (mut from, mut to) in [(from_near, to_far), (from_far, to_near)] {
        tokio::spawn(async move {
            let mut bytes = [0; 3200];
            while let Ok(len @ 1..) = from.read(&mut bytes).await {
                sleep(Duration::from_millis(100)).await;
                to.write_all(&bytes[..len]).await.unwrap();
            }
        });
    }
    let (mut client, mut server) = (Watched::client(client), Watched::server(server));
    client.write_all(&[vec![0; 24], frame(4, 0, 0)].concat()).await.unwrap();
    server.write_all(&frame(4, 0, 0)).await.unwrap();
    (client, server)
}

async fn drain(mut end: Watched<DuplexStream>) -> io::Error {
    tokio::io::copy(&mut end, &mut tokio::io::sink()).await.unwrap_err()
}

#[tokio::test(start_paused = true)]
async fn a_sender_lives_and_moves_for_as_long_as_its_data_arrives() {
    // The write is blocked for minutes, or the buffer takes it all at once.
    for buffer in [1 << 16, 1 << 23] {
        let ((mut client, server), start) = (slow_pair(buffer).await, Instant::now());
        tokio::spawn(drain(server));
        let motion = client.motion().clone();
        let sender = tokio::spawn(async move {
            client.write_all(&frame(0, 0, 3_200_000)).await.unwrap();
            drain(client).await
        });
        motion.unless_still(Duration::from_secs(2), std::future::pending::<()>()).await;
        assert!((101..=103).contains(&start.elapsed().as_secs()), "{:?}", start.elapsed());
        assert_eq!(sender.await.unwrap().kind(), io::ErrorKind::TimedOut);
        assert!((114..=116).contains(&start.elapsed().as_secs()), "{:?}", start.elapsed());
    }
}

#[tokio::test(start_paused = true)]
async fn a_frozen_peer_is_noticed_in_time_though_its_buffers_still_take_data() {
    let ((mut client, _frozen), start) = (slow_pair(1 << 20).await, Instant::now());
    let error = client.write_all(&frame(0, 0, 8 << 20)).await.unwrap_err();
    assert_eq!((error.kind(), start.elapsed().as_secs()), (io::ErrorKind::TimedOut, 15));
}

#[tokio::test(start_paused = true)]
async fn receipts_fall_between_frames_and_no_byte_is_lost_while_both_ends_send() {
    let (client, server) = slow_pair(5000).await;
    let sent = frame(0, 0, 7001);
    let exchange = async |mut end: Watched<DuplexStream>, skipped: usize| {
        for _ in 0..100 {
            end.write_all(&sent).await.unwrap();
        }
        let (mut bytes, mut receipts) = (Vec::new(), 0);
        end.read_to_end(&mut bytes).await.unwrap_err();
        let mut rest = &bytes[skipped..];
        for _ in 0..100 {
            while let Some(after) = rest.strip_prefix(&RECEIPT) {
                (rest, receipts) = (after, receipts + 1);
            }
            rest = rest.strip_prefix(&sent[..]).unwrap();
        }
        assert!(receipts > 10);
    };
    tokio::join!(exchange(client, 9), exchange(server, 24 + 9));
}

#[tokio::test(start_paused = true)]
async fn pings_drips_and_receipts_for_nothing_are_life_but_not_motion() {
    let ((mut client, server), start) = (slow_pair(1 << 16).await, Instant::now());
    let motion = server.motion().clone();
    tokio::spawn(async move {
        while client
            .write_all(&[frame(6, 0, 8), frame(0, 0, 10), RECEIPT.into()].concat())
            .await
            .is_ok()
        {
            sleep(Duration::from_secs(5)).await;
        }
    });
    assert!(motion.unless_still(Duration::from_secs(60), drain(server)).await.is_none());
    assert_eq!(start.elapsed().as_secs(), 60);
}
