package api

import (
	"net/http"

	"github.com/cubby/cubby/internal/web/metrics"
)

// route is one method on one path. A GET route also answers HEAD.
type route struct {
	method, pattern string
	access          access
	handle          func(*call) error

	metrics *metrics.Route
}

func (s *server) routes() []route {
	const (
		get, head, post = http.MethodGet, http.MethodHead, http.MethodPost
		put, patch, del = http.MethodPut, http.MethodPatch, http.MethodDelete
		options         = http.MethodOptions
	)
	var all []route
	add := func(method, pattern string, who access, handle func(*call) error) {
		all = append(all, route{method: method, pattern: pattern, access: who, handle: handle})
	}

	add(get, "/", anyone, constant(`{"status":"ok"}`))
	add(get, "/api/v1/ping", anyone, constant(`{"message":"pong"}`))
	add(get, "/api/v1/health", anyone, s.health)
	add(get, "/openapi", anyone, s.openAPI)
	add(get, "/console", anyone, serveConsole)
	add(get, "/console/{file}", anyone, serveConsole)
	add(get, "/metrics", admin, s.scrape)

	add(post, "/api/v1/files", member, s.uploadRaw)
	add(post, "/api/v1/files/form", member, s.uploadForm)
	add(get, "/api/v1/files/list", member, s.listFiles)
	add(get, "/api/v1/files/{id}", member, s.download)
	add(del, "/api/v1/files/{id}", member, s.deleteFile)
	add(get, "/api/v1/files/metadata/{id}", member, s.statFile)
	add(patch, "/api/v1/files/metadata/{id}", member, s.patchFile)
	add(get, "/api/v1/files/checksum/{sha256}", member, s.lookupChecksum)
	add(post, "/api/v1/files/checksums", member, s.lookupChecksums)
	add(post, "/api/v1/files/delete", member, s.deleteFiles)
	add(post, "/api/v1/files/archive", member, s.archive)
	add(post, "/api/v1/files/{id}/ndjson/append/stream", member, s.appendLines)
	add(get, "/api/v1/files/{id}/ndjson/items/stream", member, s.readLines)

	add(post, "/files", member, s.uploadForPreview)
	add(get, "/files/{file_id}", member, s.download)
	add(get, "/files/{file_id}/preview", member, s.preview)

	add(post, simplePath, member, s.uploadSimple)
	add(get, simplePath+"/{id}", member, s.statSimple)
	add(get, simplePath+"/{id}/download", member, s.download)
	add(del, simplePath+"/{id}", member, s.deleteSimple)

	add(post, documentsPath, member, s.ingestDocument)
	add(get, documentsPath, member, s.listDocuments)
	add(get, documentsPath+"/{id}", member, s.getDocument)
	add(get, documentsPath+"/{id}/file", member, s.downloadDocument)
	add(del, documentsPath+"/{id}", member, s.deleteDocument)
	add(get, jobsPath+"/{id}", member, s.getJob)

	add(options, uploadsPath, anyone, s.describeTus)
	add(post, uploadsPath, member, s.createUpload)
	add(head, uploadsPath+"/{id}", member, s.uploadOffset)
	add(patch, uploadsPath+"/{id}", member, s.writeUpload)
	add(del, uploadsPath+"/{id}", member, s.abortUpload)

	add(post, "/api/v1/files/{id}/links", member, s.createReadLink)
	add(post, "/api/v1/upload-links", member, s.createUploadLink)
	add(get, signedFilesPath+"/{id}", readLink, s.downloadByLink)
	add(options, signedUploadsPath, anyone, s.describeTus)
	add(post, signedUploadsPath, uploadLink, s.uploadByLink)
	add(put, signedUploadsPath, uploadLink, s.uploadByLink)
	add(head, signedUploadsPath+"/{id}", resumeLink, s.uploadOffset)
	add(patch, signedUploadsPath+"/{id}", resumeLink, s.writeUpload)
	add(del, signedUploadsPath+"/{id}", resumeLink, s.abortUpload)

	add(get, "/api/v1/usage", member, s.usage)

	const tenants = "/api/v1/admin/tenants"
	add(get, tenants, admin, s.listTenants)
	add(get, tenants+"/{tenant}", admin, forTenant(s.getTenant))
	add(put, tenants+"/{tenant}", admin, forTenant(s.putTenant))
	add(del, tenants+"/{tenant}", admin, forTenant(s.eraseTenant))
	add(get, tenants+"/{tenant}/users", admin, forTenant(s.listUsers))
	add(del, tenants+"/{tenant}/users/{user}", admin, forTenant(s.eraseUser))
	add(get, tenants+"/{tenant}/keys", admin, forTenant(s.listKeys))
	add(post, tenants+"/{tenant}/keys", admin, forTenant(s.createKey))
	add(del, tenants+"/{tenant}/keys/{id}", admin, forTenant(s.revokeKey))
	add(post, "/api/v1/admin/signing-key/rotate", admin, s.rotateSigningKey)
	return all
}

// The paths that more than the table needs to know.
const (
	simplePath        = "/v1/files"
	documentsPath     = "/api/v1/documents"
	jobsPath          = "/api/v1/jobs"
	uploadsPath       = "/api/v1/uploads"
	signedFilesPath   = "/signed/files"
	signedUploadsPath = "/signed/uploads"
)
