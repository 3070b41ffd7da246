-- 0 while the scope has no terms, negative while they are being added, and else their version.
ALTER TABLE scopes ADD COLUMN terms SMALLINT NOT NULL DEFAULT 0;
