package api

import (
	"net/http"
	"time"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/tenant"
)

type s3KeyView struct {
	ID          string    `json:"id"`
	AccessKeyID string    `json:"accessKeyId"`
	Secret      string    `json:"secretAccessKey,omitempty"`
	Name        string    `json:"name"`
	User        tenant.ID `json:"user,omitzero"`
	Bucket      string    `json:"bucket,omitempty"`
	CreatedAt   time.Time `json:"createdAt"`
}

func viewS3Key(key tenant.S3Key, secret string) s3KeyView {
	view := s3KeyView{key.ID, key.AccessKeyID, secret, key.Name, key.User, "", key.CreatedAt}
	if !key.User.IsZero() {
		view.Bucket = key.User.Bucket()
	}
	return view
}

func (s *server) listS3Keys(c *call, id tenant.ID) error {
	keys, err := s.store.S3Keys(c.ctx(), id)
	if err != nil {
		return err
	}
	views := make([]s3KeyView, len(keys))
	for i, key := range keys {
		views[i] = viewS3Key(key, "")
	}
	return c.reply(http.StatusOK, struct {
		Status string      `json:"status"`
		Keys   []s3KeyView `json:"keys"`
	}{"success", views})
}

func (s *server) createS3Key(c *call, id tenant.ID) error {
	var request struct {
		Name string `json:"name"`
		// A pointer, so that an id that came out empty does not widen the key to the tenant.
		User *string `json:"user"`
	}
	err := c.readJSON(&request, 4<<10)
	var user tenant.ID
	if err == nil && request.User != nil {
		user, err = parseIdentity("user", *request.User)
	}
	if err != nil {
		return err
	}
	key, secret, err := s.store.CreateS3Key(c.ctx(), id, user, request.Name)
	if err != nil {
		return err
	}
	return c.reply(http.StatusCreated, viewS3Key(key, secret))
}

func (s *server) revokeS3Key(c *call, id tenant.ID) error {
	c.WriteHeader(http.StatusNoContent)
	err := s.store.RevokeS3Key(c.ctx(), id, c.params[1])
	return reword(err, bucket.ErrNotFound, codeNoKey, "The tenant has no S3 key with this id. List its S3 keys to see their ids.")
}
