//! Reads on a thread of its own. The reading then overlaps the parsing, and a pipe that stalls holds up neither an
//! interrupt nor a timeout.

use std::io::{self, Cursor, Read};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::time::Duration;

use super::Watch;

const PIECE_BYTES: usize = 64 << 10;
const PIECES_AHEAD: usize = 32;
const PATIENCE: Duration = Duration::from_millis(20);

struct Pump {
    /// An empty piece is the end.
    pieces: Receiver<io::Result<Vec<u8>>>,
    piece: Cursor<Vec<u8>>,
    ended: bool,
    watch: Arc<Watch>,
}

/// Opening is left to the thread too, since a named pipe blocks there.
pub fn pump(
    open: impl FnOnce() -> io::Result<Box<dyn Read + Send>> + Send + 'static,
    watch: &Arc<Watch>,
) -> Box<dyn Read + Send> {
    let (sender, pieces) = sync_channel(PIECES_AHEAD);
    std::thread::spawn(move || {
        let pump = || {
            let (mut reader, mut buffer) = (open()?, vec![0; PIECE_BYTES]);
            loop {
                match reader.read(&mut buffer) {
                    Ok(len) if len == 0 || sender.send(Ok(buffer[..len].to_vec())).is_err() => return Ok(Vec::new()),
                    Err(error) if error.kind() != io::ErrorKind::Interrupted => return Err(error),
                    _ => {}
                }
            }
        };
        // If nobody listens, the load is over.
        let _ = sender.send(pump());
    });
    Box::new(Pump { pieces, piece: Cursor::default(), ended: false, watch: watch.clone() })
}

impl Read for Pump {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while !self.ended && self.piece.position() == self.piece.get_ref().len() as u64 {
            match self.pieces.recv_timeout(PATIENCE) {
                Ok(piece) => {
                    self.piece = Cursor::new(piece?);
                    self.ended = self.piece.get_ref().is_empty();
                }
                Err(RecvTimeoutError::Timeout) => self.watch.check()?,
                Err(RecvTimeoutError::Disconnected) => return Err(io::Error::other("the reader broke off")),
            }
        }
        self.piece.read(buffer)
    }
}
