//! A SOCKS5 proxy that knows a few made-up names, and records who asks for which.

use std::collections::{HashMap, HashSet};
use std::io;
use std::sync::{Arc, Mutex};

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::{JoinHandle, JoinSet};

const USER_AND_PASSWORD: u8 = 2;

#[derive(Default)]
struct Shared {
    /// The name and the credentials of each connection.
    log: Mutex<Vec<(String, String)>>,
    connections: Mutex<JoinSet<io::Result<()>>>,
}

pub struct Socks {
    pub address: String,
    shared: Arc<Shared>,
    server: JoinHandle<()>,
}

impl Socks {
    /// Connects each name to the loopback server at its URL. It takes any credentials, as Tor does, or
    /// none at all, as `ssh -D` does.
    pub async fn start(names: &[(&str, &str)], takes_credentials: bool) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = listener.local_addr().unwrap().to_string();
        let targets: HashMap<_, _> = names
            .iter()
            .map(|(name, url)| (name.to_string(), url.replace("http://", "")))
            .collect();
        let shared = Arc::<Shared>::default();
        let state = shared.clone();
        let server = tokio::spawn(async move {
            while let Ok((client, _)) = listener.accept().await {
                let serving = serve(client, targets.clone(), takes_credentials, state.clone());
                state.connections.lock().unwrap().spawn(serving);
            }
        });
        Self { address, shared, server }
    }

    /// The credentials with which `name` has been reached. Tor would give each a circuit.
    pub fn circuits(&self, name: &str) -> HashSet<String> {
        let log = self.shared.log.lock().unwrap();
        log.iter().filter(|(to, _)| to == name).map(|(_, who)| who.clone()).collect()
    }

    pub fn connections(&self) -> usize {
        self.shared.log.lock().unwrap().len()
    }

    /// Breaks every open connection.
    pub async fn cut(&self) {
        let mut connections = std::mem::take(&mut *self.shared.connections.lock().unwrap());
        connections.shutdown().await;
    }
}

impl Drop for Socks {
    fn drop(&mut self) {
        self.server.abort();
    }
}

async fn serve(
    mut client: TcpStream,
    targets: HashMap<String, String>,
    takes_credentials: bool,
    shared: Arc<Shared>,
) -> io::Result<()> {
    client.read_u8().await?;
    let (methods, mut credentials) = (field(&mut client).await?, Vec::new());
    if !methods.contains(&USER_AND_PASSWORD) {
        client.write_all(&[5, 0]).await?;
    } else if takes_credentials {
        client.write_all(&[5, USER_AND_PASSWORD]).await?;
        client.read_u8().await?;
        credentials = [field(&mut client).await?, field(&mut client).await?].join(&b':');
        client.write_all(&[1, 0]).await?;
    } else {
        return client.write_all(&[5, 0xff]).await;
    }

    assert_eq!(client.read_u32().await?, 0x0501_0003, "a connection to a name");
    let name = String::from_utf8(field(&mut client).await?).unwrap();
    client.read_u16().await?;
    let mut server = TcpStream::connect(&targets[&name]).await?;
    shared.log.lock().unwrap().push((name, String::from_utf8(credentials).unwrap()));
    client.write_all(&[5, 0, 0, 1, 0, 0, 0, 0, 0, 0]).await?;
    tokio::io::copy_bidirectional(&mut client, &mut server).await.map(drop)
}

/// Reads a length of one byte, and that many bytes.
async fn field(client: &mut TcpStream) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; client.read_u8().await?.into()];
    client.read_exact(&mut bytes).await.map(|_| bytes)
}
