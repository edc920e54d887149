//! As much of S3 as the daemons use, in memory. It is a hundred times cheaper than moto.

use std::collections::{BTreeMap, BTreeSet};

const DETAILS: &str = "<LastModified>2026-01-01T00:00:00Z</LastModified><Size>1</Size>";

/// Objects by bucket and key.
#[derive(Default)]
pub(super) struct Buckets(BTreeMap<String, Vec<u8>>);

impl Buckets {
    pub(super) fn answer(&mut self, head: &str, body: &[u8]) -> Vec<u8> {
        let [method, target, ..] = head.split(' ').collect::<Vec<_>>()[..] else {
            panic!("{head}")
        };
        let target = target.replace("%2F", "/");
        let (path, query) = target.split_once('?').unwrap_or((&target, ""));
        let path = path.trim_matches('/');
        let (status, content) = match (method, self.0.get(path)) {
            ("PUT", Some(_)) if head.contains("if-none-match") => (412, Vec::new()),
            ("PUT", _) => {
                self.0.extend(path.contains('/').then(|| (path.to_owned(), body.to_vec())));
                (200, Vec::new())
            }
            ("POST", _) => (200, self.delete(path, str::from_utf8(body).unwrap()).into()),
            ("GET", _) if !query.is_empty() => (200, self.list(path, query).into()),
            ("GET" | "HEAD", Some(object)) => (200, object.clone()),
            ("GET" | "HEAD", None) => (404, Vec::new()),
            _ => panic!("{head}"),
        };
        let head = format!(
            "HTTP/1.1 {status} Status\r\nContent-Length: {}\r\nETag: \"1\"\r\n\
             Last-Modified: Thu, 01 Jan 2026 00:00:00 GMT\r\nConnection: close\r\n\r\n",
            content.len()
        );
        [head.as_bytes(), if method == "HEAD" { &[] } else { &content }].concat()
    }

    fn delete(&mut self, bucket: &str, request: &str) -> String {
        let mut reply = String::new();
        for key in request.split("<Key>").skip(1).filter_map(|rest| rest.split('<').next()) {
            self.0.remove(&format!("{bucket}/{key}"));
            reply += &format!("<Deleted><Key>{key}</Key></Deleted>");
        }
        format!("<DeleteResult>{reply}</DeleteResult>")
    }

    fn list(&self, bucket: &str, query: &str) -> String {
        let prefix = query.split('&').find_map(|pair| pair.strip_prefix("prefix=")).unwrap();
        let start = format!("{bucket}/{prefix}");
        let entry = |rest: &str| match rest.split_once('/') {
            Some((folder, _)) if query.contains("delimiter") => {
                format!("<CommonPrefixes><Prefix>{prefix}{folder}/</Prefix></CommonPrefixes>")
            }
            _ => format!("<Contents><Key>{prefix}{rest}</Key>{DETAILS}</Contents>"),
        };
        let keys = self.0.range(start.clone()..).map_while(|(key, _)| key.strip_prefix(&start));
        let entries = String::from_iter(keys.map(entry).collect::<BTreeSet<_>>());
        format!("<ListBucketResult>{entries}</ListBucketResult>")
    }
}
