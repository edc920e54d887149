# Makes workload.yaml C2. config/c2.toml explains every setting.
apiVersion: v1
kind: ConfigMap
metadata:
  name: ppknn
data:
  program: c2-server
  config.toml: |
    listen = "0.0.0.0:7100"
    metrics = "0.0.0.0:9100"
    key_secret.env = "PPKNN_KEY_SECRET"
    storage.location = "s3://your-c2-bucket/ppknn"
    log.format = "json"
