-- One user's events of one commit, as lines of JSON. seq is that of the last line.
-- The user goes by name, since the event of an erasure outlives the scope's row.
CREATE TABLE events (
  tenant_key BIGINT NOT NULL,
  seq        BIGINT NOT NULL,
  user_name  {text} NOT NULL,
  created    BIGINT NOT NULL,
  lines      {blob} NOT NULL,
  PRIMARY KEY (tenant_key, seq)
);
CREATE INDEX events_by_user ON events (tenant_key, user_name, seq);

-- How far each webhook of a tenant's record has come.
CREATE TABLE webhooks (
  tenant_key BIGINT NOT NULL,
  id         {text} NOT NULL,
  replays    BIGINT NOT NULL,
  paused     BOOLEAN NOT NULL,
  progress   {blob} NOT NULL,
  PRIMARY KEY (tenant_key, id)
);
