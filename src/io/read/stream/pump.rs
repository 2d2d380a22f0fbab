//! Reads on a thread of its own. The reading then overlaps the parsing, and a pipe that stalls holds up neither an
//! interrupt nor a timeout.

use std::io::{self, Read};
use std::sync::Arc;
use std::sync::mpsc::{RecvTimeoutError, sync_channel};
use std::time::Duration;

use super::{Monitor, Reader, joined};

const PIECE_BYTES: usize = 64 << 10;
const PIECES_AHEAD: usize = 32;
const PATIENCE: Duration = Duration::from_millis(20);

/// Opening is left to the thread too, since a named pipe blocks there.
pub fn pump(open: impl FnOnce() -> io::Result<Reader> + Send + 'static, monitor: &Arc<Monitor>) -> Reader {
    let (sender, pieces) = sync_channel(PIECES_AHEAD);
    std::thread::spawn(move || {
        let pump = || {
            let (mut reader, mut buffer) = (open()?, vec![0; PIECE_BYTES]);
            loop {
                match reader.read(&mut buffer) {
                    Ok(len) if len == 0 || sender.send(Ok(Some(buffer[..len].to_vec()))).is_err() => return Ok(None),
                    Err(error) if error.kind() != io::ErrorKind::Interrupted => return Err(error),
                    _ => {}
                }
            }
        };
        // If nobody listens, the load is over.
        let _ = sender.send(pump());
    });
    let monitor = monitor.clone();
    joined(move || {
        loop {
            match pieces.recv_timeout(PATIENCE) {
                Ok(piece) => return piece,
                Err(RecvTimeoutError::Timeout) => monitor.check()?,
                Err(RecvTimeoutError::Disconnected) => return Err(io::Error::other("the reader broke off")),
            }
        }
    })
}
