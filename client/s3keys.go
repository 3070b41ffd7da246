package client

import (
	"context"
	"net/http"
	"time"
)

// S3Key is a tenant's key for the S3 protocol.
type S3Key struct {
	ID          string `json:"id"`
	AccessKeyID string `json:"accessKeyId"`
	// SecretAccessKey is returned only by [Admin.CreateS3Key].
	SecretAccessKey string `json:"secretAccessKey,omitempty"`
	Name            string `json:"name"`
	// User is set for a key that acts for one user alone, and Bucket is that user's.
	User      string    `json:"user,omitempty"`
	Bucket    string    `json:"bucket,omitempty"`
	CreatedAt time.Time `json:"createdAt"`
}

// S3KeyOptions describe a new S3 key. Both may be left out.
type S3KeyOptions struct {
	Name string `json:"name,omitempty"`
	// User confines the key to that user's bucket.
	User string `json:"user,omitempty"`
}

// S3Keys lists a tenant's S3 keys, without their secrets.
func (a Admin) S3Keys(ctx context.Context, tenant string) ([]S3Key, error) {
	var answer struct{ Keys []S3Key }
	err := a.call(ctx, request{method: http.MethodGet}, nil, &answer, tenant, "s3-keys")
	return answer.Keys, err
}

// CreateS3Key makes a key for the S3 protocol. Its secret is never shown again.
func (a Admin) CreateS3Key(ctx context.Context, tenant string, opts S3KeyOptions) (key S3Key, err error) {
	err = a.call(ctx, request{method: http.MethodPost, repeat: ifUnheard}, opts, &key, tenant, "s3-keys")
	return key, err
}

// RevokeS3Key ends an S3 key's use, and that of the URLs which it has signed.
func (a Admin) RevokeS3Key(ctx context.Context, tenant, id string) error {
	return a.call(ctx, request{method: http.MethodDelete}, nil, nil, tenant, "s3-keys", id)
}
