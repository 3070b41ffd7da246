package api

import (
	"encoding/json"
	"net/http"
	"time"

	"github.com/cubby/cubby/bucket"
)

func (s *server) stat(c *call) (bucket.File, error) {
	id, err := c.fileID()
	if err != nil {
		return bucket.File{}, err
	}
	return s.store.Stat(c.ctx(), c.scope, id)
}

func (s *server) statFile(c *call) error {
	f, err := s.stat(c)
	if err != nil {
		return err
	}
	return c.replyFile(http.StatusOK, f, "")
}

func (s *server) remove(c *call, rawID string) (bucket.File, error) {
	id, err := bucket.ParseFileID(rawID)
	if err != nil {
		return bucket.File{}, err
	}
	return s.store.DeleteIf(c.ctx(), c.scope, id, c.condition)
}

func (s *server) deleteFile(c *call) error {
	f, err := s.remove(c, c.params[0])
	if err != nil {
		return err
	}
	return c.replyFile(http.StatusOK, f, `,"message":"File deleted"`)
}

func (s *server) lookupChecksum(c *call) error {
	sum, err := bucket.ParseChecksum(c.params[0])
	if err != nil {
		return err
	}
	f, err := s.store.Lookup(c.ctx(), c.scope, sum)
	if err != nil {
		return err
	}
	return c.replyFile(http.StatusOK, f, "")
}

func (s *server) patchFile(c *call) error {
	id, err := c.fileID()
	if err != nil {
		return err
	}
	patch, err := readPatch(c, maxJSON+s.store.Limits().MetadataSize)
	if err != nil {
		return err
	}
	patch.If = c.condition
	f, err := s.store.Update(c.ctx(), c.scope, id, patch)
	if err != nil {
		return err
	}
	return c.replyFile(http.StatusOK, f, "")
}

// readPatch reads a JSON merge patch, in which null removes.
func readPatch(c *call, limit int64) (patch bucket.Patch, err error) {
	var members map[string]json.RawMessage
	if err := c.readJSON(&members, limit); err != nil {
		return patch, err
	}
	if members == nil {
		return patch, codeInvalidRequest.with("Send a JSON object with fileName, path, metadata or expiresAt.")
	}
	for name, value := range members {
		null := string(value) == "null"
		switch name {
		case "fileName":
			if json.Unmarshal(value, &patch.Name) != nil || null {
				return patch, codeInvalidRequest.with("fileName must be a string.")
			}
		case "path":
			patch.Path = new("")
			if json.Unmarshal(value, patch.Path) != nil || !null && *patch.Path == "" {
				return patch, codeInvalidRequest.with("path must be a string that is not empty, or null to take the path away.")
			}
		case "replace":
			if json.Unmarshal(value, &patch.Replace) != nil {
				return patch, codeInvalidRequest.with("replace must be true or false.")
			}
		case "metadata":
			patch.ClearMetadata = null
			if json.Unmarshal(value, &patch.Metadata) != nil {
				return patch, codeInvalidRequest.with("metadata must map each key to a string, or to null to remove it.")
			}
		case "expiresAt":
			patch.ExpiresAt = new(time.Time)
			if json.Unmarshal(value, patch.ExpiresAt) != nil || !null && patch.ExpiresAt.IsZero() {
				return patch, codeInvalidRequest.with("expiresAt must be a time such as 2030-01-31T12:00:00Z, or null to keep the file.")
			}
		default:
			return patch, codeInvalidRequest.with("%.64q cannot be changed. Send fileName, path, metadata or expiresAt.", name)
		}
	}
	return patch, nil
}
