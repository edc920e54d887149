//! Generates the gRPC code from `proto/`, without `protoc`.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let root = "../../proto";
    println!("cargo:rerun-if-changed={root}");
    let files = ["c1", "c2", "stored"].map(|name| format!("ppknn/v1/{name}.proto"));
    tonic_prost_build::configure()
        .bytes(".ppknn.v1.Frame.data")
        .bytes(".ppknn.v1.UploadRequest.Segment.data")
        .skip_debug(SECRET_MESSAGES.map(|name| format!(".ppknn.v1.{name}")))
        .compile_fds(protox::compile(files, [root])?)?;
    Ok(())
}

/// These get no `Debug`; `src/pb.rs` wipes them when they are dropped.
const SECRET_MESSAGES: [&str; 8] = [
    "Codebook",
    "CodebookKey",
    "IssuedTicket",
    "KeyStored",
    "ShardList",
    "StoreKeyRequest",
    "StoredKeys",
    "TicketRequest",
];
