-- For the parts of a multipart upload, whose start is their number.
ALTER TABLE parts ADD COLUMN note {text};
ALTER TABLE parts ADD COLUMN created BIGINT;
