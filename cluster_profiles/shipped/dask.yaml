# A dask scheduler that is already running. Its workers need hivcal and the store's disk.
kind: dask
address: tcp://127.0.0.1:8786
jobs: 4  # how many worker threads to keep busy

# For a tls:// address. Paths are relative to this file.
# tls_ca_file: ca.pem
# tls_cert: client.pem
# tls_key: client-key.pem
