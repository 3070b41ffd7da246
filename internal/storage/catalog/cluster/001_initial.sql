-- The tables that only a cluster has. Names are S3 keys, less the prefix, and
-- times are the database's own, so that the nodes' clocks do not matter.

-- What commits have changed and S3 does not show yet, in their order.
CREATE TABLE outbox (
  key    {serial},
  action SMALLINT NOT NULL,
  name   {text} NOT NULL,
  data   {blob}
);
CREATE INDEX outbox_by_name ON outbox (name, key);

-- A log's bytes. They arrive as data or as a staged object, and are settled
-- once they are in an object that is named for their place in the log.
CREATE TABLE segments (
  key     {serial},
  log     {text} NOT NULL,
  start   BIGINT NOT NULL,
  size    BIGINT NOT NULL,
  data    {blob},
  object  {text},
  settled BOOLEAN NOT NULL,
  UNIQUE (log, start)
);
CREATE INDEX segments_unsettled ON segments (log, start) WHERE NOT settled;
CREATE INDEX segments_by_object ON segments (object) WHERE object IS NOT NULL;
-- Data lives here for a second or so, which is not worth compressing for.
ALTER TABLE segments ALTER COLUMN data SET STORAGE EXTERNAL;

-- Deleted logs, whose segments stay until due for those who are reading them.
CREATE TABLE dead_logs (
  log {text} PRIMARY KEY,
  due TIMESTAMPTZ NOT NULL
);
CREATE INDEX dead_logs_by_due ON dead_logs (due);

-- A claim keeps a blob until it is due, and then asks for it to be collected.
-- An upload holds one until its commit, and a deletion leaves a released one.
CREATE TABLE claims (
  key      {serial},
  blob     {text} NOT NULL,
  released BOOLEAN NOT NULL,
  due      TIMESTAMPTZ NOT NULL
);
CREATE INDEX claims_by_blob ON claims (blob);
CREATE INDEX claims_by_due ON claims (due);

-- Blobs that a DELETE may be on its way to. No upload stores them meanwhile.
CREATE TABLE condemned (
  key   {serial},
  blob  {text} NOT NULL UNIQUE,
  since TIMESTAMPTZ NOT NULL
);
