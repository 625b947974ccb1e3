//! Starting several machines on one computer.

use common::cli::Result;
use kpn_runtime::cluster::Cluster;
use std::env;
use std::net::TcpListener;
use std::process::{Child, Command, Stdio};

/// The programs that this one has started. They do not outlive it.
#[derive(Default)]
pub struct Others(Vec<Child>);

/// Makes this program machine 0, on a free port, and starts it again for each of the others. Those
/// get the same arguments, and so come here too.
pub fn locally(count: usize) -> Result<(Cluster, Others)> {
    let mut others = Others::default();
    if env::var_os("KPN_HOSTS").is_some() {
        return Ok((Cluster::from_env()?, others));
    }
    let ports = (0..count).map(|_| TcpListener::bind("127.0.0.1:0"));
    let ports = ports.collect::<std::io::Result<Vec<_>>>()?;
    let hosts = ports.into_iter().map(|port| Ok(port.local_addr()?.to_string()));
    let hosts = hosts.collect::<Result<Vec<_>>>()?;
    for index in 1..count {
        let mut command = Command::new(env::current_exe()?);
        command.args(env::args_os().skip(1));
        command.env("KPN_HOSTS", hosts.join(",")).env("KPN_MACHINE", index.to_string());
        // A failure reaches every machine, and is printed once, by this one.
        others.0.push(command.stdin(Stdio::null()).stderr(Stdio::null()).spawn()?);
    }
    Ok((Cluster::new(hosts, 0)?, others))
}

impl Drop for Others {
    fn drop(&mut self) {
        for child in &mut self.0 {
            let _ = child.kill().and_then(|()| child.wait());
        }
    }
}
