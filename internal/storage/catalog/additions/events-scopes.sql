-- The last of the user's own events that has expired.
ALTER TABLE scopes ADD COLUMN event_floor BIGINT NOT NULL DEFAULT 0;
