ALTER TABLE files ADD COLUMN public_token {text};
CREATE INDEX files_by_public_token ON files (public_token) WHERE public_token IS NOT NULL;
