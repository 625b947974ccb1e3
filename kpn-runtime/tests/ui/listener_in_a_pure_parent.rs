use std::net::TcpListener;

kpn_runtime::kahn! {
    #[blocking]
    process Accept(listener: TcpListener, out v: String) { v <- listener.local_addr()?.to_string(); }
    process Server(listener: TcpListener, out v: String) { reconfigure { Accept(listener, v); } }
    #[pure]
    process PureServer(listener: TcpListener, out v: String) { reconfigure { Accept(listener, v); } }
}

fn main() {}
