-- An index of live files by hashes of their type and metadata. Only a large scope that
-- has been filtered has rows here, so other scopes' writes do not pay for it.
CREATE TABLE terms (
  scope_key BIGINT NOT NULL,
  term      BIGINT NOT NULL,
  created   BIGINT NOT NULL,
  file_key  BIGINT NOT NULL,
  PRIMARY KEY (scope_key, term, created, file_key)
) {clustered};
