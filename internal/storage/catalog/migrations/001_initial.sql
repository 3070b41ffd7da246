-- {key} is an integer primary key, {serial} one that is never used twice,
-- {blob} bytes, and {text} text that sorts by its bytes.
-- {then key} ends an index with the key, as SQLite does unasked.
-- Times are milliseconds since 1970.

-- Small files by name (tenant settings, signing keys), and the store's flags.
CREATE TABLE notes (
  name {text} PRIMARY KEY,
  data {blob} NOT NULL
);

CREATE TABLE tenants (
  key     {serial},
  name    {text} NOT NULL UNIQUE,
  bytes   BIGINT NOT NULL DEFAULT 0,
  files   BIGINT NOT NULL DEFAULT 0,
  erasing BOOLEAN NOT NULL DEFAULT FALSE
);
CREATE INDEX tenants_erasing ON tenants (key) WHERE erasing;

-- version rises when a checksum comes or goes; lookup.json holds version indexed.
CREATE TABLE scopes (
  key        {serial},
  tenant_key BIGINT NOT NULL,
  name       {text} NOT NULL,
  bytes      BIGINT NOT NULL DEFAULT 0,
  files      BIGINT NOT NULL DEFAULT 0,
  version    BIGINT NOT NULL DEFAULT 0,
  indexed    BIGINT NOT NULL DEFAULT 0,
  erasing    BOOLEAN NOT NULL DEFAULT FALSE,
  UNIQUE (tenant_key, name)
);
CREATE INDEX scopes_stale ON scopes (key) WHERE version <> indexed;
CREATE INDEX scopes_erasing ON scopes (key) WHERE erasing;

-- A name is bytes because PostgreSQL's text cannot hold a NUL.
CREATE TABLE files (
  key        {key},
  tenant_key BIGINT NOT NULL,
  scope_key  BIGINT NOT NULL,
  id         {blob} NOT NULL,
  name       {blob} NOT NULL,
  size       BIGINT NOT NULL,
  type       {text} NOT NULL,
  charset    {text} NOT NULL,
  created    BIGINT NOT NULL,
  modified   BIGINT NOT NULL,
  expires    BIGINT,
  sha256     {blob} NOT NULL,
  metadata   {text} NOT NULL,
  kind       SMALLINT NOT NULL,
  hash_state {blob},
  open_line  BOOLEAN NOT NULL,
  damaged    BOOLEAN NOT NULL
);
CREATE UNIQUE INDEX files_by_id ON files (scope_key, id);
CREATE INDEX files_by_created ON files (scope_key, created {then key});
CREATE INDEX files_by_name ON files (scope_key, name {then key});
CREATE INDEX files_by_size ON files (scope_key, size {then key});
CREATE INDEX files_by_expiry ON files (expires) WHERE expires IS NOT NULL;
-- Deduplicated files, the usual kind, are found through file_blobs instead.
CREATE INDEX files_by_sha256 ON files (tenant_key, sha256, scope_key, created) WHERE kind <> 0;

-- A row for each deduplicated file. The constraint allows a scope one for each
-- content, and its order also finds a content's users across the tenant.
CREATE TABLE file_blobs (
  file_key   {key},
  tenant_key BIGINT NOT NULL,
  sha256     {blob} NOT NULL,
  scope_key  BIGINT NOT NULL,
  UNIQUE (tenant_key, sha256, scope_key)
);

CREATE TABLE documents (
  tenant_key        BIGINT NOT NULL,
  scope_key         BIGINT NOT NULL,
  id                {text} NOT NULL,
  title             {text} NOT NULL,
  content_hash      {text} NOT NULL,
  original_filename {text},
  stored_path       {text},
  type              {text} NOT NULL DEFAULT '',
  size              BIGINT NOT NULL DEFAULT 0,
  created           BIGINT NOT NULL DEFAULT 0,
  damaged           BOOLEAN NOT NULL DEFAULT FALSE,
  PRIMARY KEY (scope_key, id)
);
CREATE INDEX documents_by_hash ON documents (tenant_key, content_hash, scope_key);
CREATE INDEX documents_by_created ON documents (scope_key, created, id);

-- Unfinished work on bytes that are held: resumable uploads and document jobs.
-- result is null until the work ends.
CREATE TABLE tasks (
  key        {serial},
  id         {text} NOT NULL UNIQUE,
  tenant_key BIGINT NOT NULL,
  scope_key  BIGINT NOT NULL,
  kind       {text} NOT NULL,
  size       BIGINT NOT NULL,
  received   BIGINT NOT NULL,
  request    {blob} NOT NULL,
  result     {blob},
  expires    BIGINT
);
CREATE INDEX tasks_by_scope ON tasks (scope_key);
CREATE INDEX tasks_open ON tasks (kind, tenant_key, scope_key) WHERE result IS NULL;
CREATE INDEX tasks_queued ON tasks (key) WHERE result IS NULL AND kind = 'job';
CREATE INDEX tasks_by_expiry ON tasks (expires) WHERE expires IS NOT NULL;

CREATE TABLE parts (
  task_id {text} NOT NULL,
  start   BIGINT NOT NULL,
  size    BIGINT NOT NULL,
  name    {text} NOT NULL UNIQUE,
  PRIMARY KEY (task_id, start)
);

-- Proof that something was done once: idempotency keys, used upload links.
CREATE TABLE receipts (
  scope_key BIGINT NOT NULL,
  name      {blob} NOT NULL,
  answer    {blob} NOT NULL,
  expires   BIGINT NOT NULL,
  PRIMARY KEY (scope_key, name)
);
CREATE INDEX receipts_by_expiry ON receipts (expires);

-- What each commit changes in the directory, until that is synced.
CREATE TABLE intents (
  key     {serial},
  staged  {text} NOT NULL,
  changes {blob} NOT NULL
);
