-- A kept file's scope_key is its scope's key negated, so that no query about live
-- files meets it. Its kind is 3 if it was deduplicated. left_at is in microseconds.
ALTER TABLE files ADD COLUMN path {blob};
ALTER TABLE files ADD COLUMN attributes {text};
ALTER TABLE files ADD COLUMN left_at BIGINT;
ALTER TABLE files ADD COLUMN reason {text};
ALTER TABLE files ADD COLUMN purge BIGINT;
CREATE UNIQUE INDEX files_by_path ON files (scope_key, path) WHERE path IS NOT NULL AND left_at IS NULL;
CREATE INDEX kept_by_path ON files (scope_key, path, left_at DESC) WHERE path IS NOT NULL AND left_at IS NOT NULL;
CREATE INDEX kept_by_time ON files (scope_key, left_at {then key}) WHERE left_at IS NOT NULL;
CREATE INDEX kept_by_purge ON files (purge) WHERE purge IS NOT NULL;
