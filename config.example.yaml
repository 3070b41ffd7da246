# Cubby's settings: cubby serve --config config.example.yaml
#
# Every value here is the default, and every key is optional. A variable beats this file, and a flag
# beats both. A key's variable is CUBBY_ and its path in capitals: limits.file_size is
# CUBBY_LIMITS_FILE_SIZE. Sizes are written as 4096, 64KiB or 1.5GB, and times as 30s, 24h or 7d.

# The data directory.
data: ./data
# Serve it without writing to it.
read_only: false
# A cluster keeps its state in PostgreSQL and S3 instead. Set both or neither.
catalog: # postgres://cubby@db.example.com/cubby
storage: # s3://bucket/prefix
# Free disk space that uploads may not use: 256MiB, or a twentieth of a small disk. 0 keeps none.
reserve:
# How much stored content is verified each second: 8MiB. 0 turns the scrub off.
scrub_rate:

# Any address but loopback needs a key, or insecure_no_auth.
listen: 127.0.0.1:8080
# Where clients reach the server, if that is through a proxy. It starts every Location and link.
public_url: # https://example.com/files
# Origins whose pages may call the API, such as [https://app.example.com], or ["*"] for all.
cors_origins: []
# PEM files, to serve HTTPS. A renewed pair is picked up without a restart.
tls:
  cert:
  key:

s3:
  # Where to serve the S3 protocol, which is off otherwise. It always needs a signature.
  listen: # 127.0.0.1:9000
  # Lets clients name their bucket in the host, as in photos.s3.example.com.
  domain: # s3.example.com

# The server key acts for any tenant and administers. CUBBY_API_KEY keeps it out of this file.
api_key:
# More server keys, valid alongside it while clients change over.
api_keys: []
# Serve any address without a key. Only behind a gateway that checks callers.
insecure_no_auth: false
# The scope of requests that name no tenant and no user.
default_identity: # home/me

# Limits for every tenant.
limits:
  file_size: 5GiB
  name_size: 1024
  metadata_size: 8KiB
  # One batch for a log, and one line of it.
  append_size: 64MiB
  line_size: 8MiB
  # A user's unfinished resumable uploads, and how long one is kept without progress.
  open_uploads: 100
  upload_lifetime: 24h
  # The longest life of a signed link: 7d.
  link_lifetime:
  # How long a write waits for another process before it answers LOCKED.
  lock_wait: 30s

# What applies to a tenant until it has settings of its own. 0 is no limit.
tenant_defaults:
  max_bytes: 0
  max_files: 0
  max_user_bytes: 0
  max_user_files: 0
  max_file_size: 0
  # Such as [application/pdf, image/*], checked against the content. Empty allows all.
  allowed_types: []
  requests_per_second: 0
  max_in_flight: 0
  # Whether files may have public links.
  public_links: false
  # How long deleted and replaced files stay in the trash, such as 30d. 0 keeps none.
  keep_deleted: 0
  # How long events are kept, such as 7d. With 0, only a tenant that has a webhook records them, for 7 days.
  keep_events: 0

webhooks:
  # Lets receivers be on loopback and private networks. Link-local addresses are always refused.
  allow_private: false
  # How long a receiver has to answer: 15s.
  timeout:

# Thumbnails and public links.
images:
  # The largest picture that is decoded: 128000000.
  max_pixels:
  # Shared by the pictures being decoded: 256MiB. One alone may take four times as much.
  memory:
  # The thumbnails that are kept in memory: 64MiB.
  cache_size:
  # The thumbnail sizes of a public link. Empty means [64, 128, 256, 512, 1024].
  public_sizes: []
  # How long a browser or CDN may keep what a public link gave it: 1h.
  public_max_age:

# /v1/files
files_v1:
  # 50MiB.
  max_size:
  # Empty means common images, PDF, Office and OpenDocument files, text, CSV, Markdown, JSON, zip,
  # audio and video.
  allowed_types: []

# /api/v1/documents
documents:
  # Empty means PDF, text, Markdown, code, HTML, CSV, Office, OpenDocument, EPUB and common images.
  allowed_types: []

http:
  # The request line and headers: how large, and how long they may take to arrive.
  header_size: 64KiB
  header_timeout: 10s
  # How long a connection is kept between requests.
  idle_timeout: 2m
  # A transfer ends after this long without a byte. One that keeps moving has no time limit.
  silence_timeout: 1m
  # How long requests in flight get to finish when the server is stopped.
  stop_timeout: 25s

log:
  # debug, info, warn or error. Each request is a line at info, or at error if it failed with a 5xx.
  level: info
  # console, json, or auto for console on a terminal and JSON elsewhere.
  format: auto
