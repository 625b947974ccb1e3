//! A task for each connection, all sending on one inlet.

use crate::Failure;
use crate::payments::Payment;
use kpn_runtime::Inlet;
use std::io;
use std::time::Duration;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};

/// A client cannot make the service keep a longer line.
const LONGEST_LINE: usize = 256;

/// Closes the inlet on Ctrl-C. Every payment that has been answered with `ok` is then still booked.
pub async fn listen_until_interrupted(
    listener: TcpListener,
    payments: Inlet<Payment>,
) -> Result<(), Failure> {
    let accepting = async {
        eprintln!("listening on {}", listener.local_addr()?);
        loop {
            match listener.accept().await {
                Ok((client, _)) => _ = tokio::spawn(converse(client, payments.clone())),
                // The system may be out of descriptors until some client leaves.
                Err(_) => tokio::time::sleep(Duration::from_millis(50)).await,
            }
        }
    };
    // In this order, Ctrl-C is being caught by the time that the address is printed.
    let outcome: io::Result<()> = tokio::select! {
        biased;
        interrupted = tokio::signal::ctrl_c() => interrupted,
        failed = accepting => failed,
    };
    payments.close();
    Ok(outcome?)
}

/// An error ends only this connection.
async fn converse(mut client: TcpStream, payments: Inlet<Payment>) -> io::Result<()> {
    let (requests, mut replies) = client.split();
    let (mut requests, mut line) = (BufReader::new(requests), Vec::new());
    loop {
        line.clear();
        match (&mut requests).take(LONGEST_LINE as u64).read_until(b'\n', &mut line).await? {
            0 => return Ok(()),
            LONGEST_LINE if !line.ends_with(b"\n") => {
                return replies.write_all(b"error: the line is too long\n").await;
            }
            _ => {}
        }
        let outcome = match String::from_utf8_lossy(&line).parse() {
            Ok(payment) => payments.send_async(payment).await.map_err(|_| "the service is closing"),
            Err(reason) => Err(reason),
        };
        let reply = outcome.map_or_else(|reason| format!("error: {reason}\n"), |()| "ok\n".into());
        replies.write_all(reply.as_bytes()).await?;
    }
}
