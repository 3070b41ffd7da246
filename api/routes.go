package api

import (
	"net/http"

	"github.com/cubby/cubby/internal/web/metrics"
)

// route is one method on one path. A GET route also answers HEAD.
type route struct {
	method, pattern string
	access          access
	effect          effect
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
	write := func(method, pattern string, who access, does effect, handle func(*call) error) {
		all = append(all, route{method: method, pattern: pattern, access: who, effect: does, handle: handle})
	}
	add := func(method, pattern string, who access, handle func(*call) error) {
		write(method, pattern, who, other, handle)
	}

	add(get, "/", anyone, constant(`{"status":"ok"}`))
	add(get, "/api/v1/ping", anyone, constant(`{"message":"pong"}`))
	add(get, "/api/v1/health", anyone, s.health)
	add(get, "/openapi", anyone, s.openAPI)
	add(get, "/console", anyone, serveConsole)
	add(get, "/console/{file}", anyone, serveConsole)
	add(get, "/metrics", admin, s.scrape)

	write(post, "/api/v1/files", member, places, s.uploadRaw)
	write(post, "/api/v1/files/form", member, places, s.uploadForm)
	add(get, "/api/v1/files/list", member, s.listFiles)
	add(get, "/api/v1/files/{id}", member, s.download)
	write(del, "/api/v1/files/{id}", member, alters, s.deleteFile)
	add(get, "/api/v1/files/metadata/{id}", member, s.statFile)
	write(patch, "/api/v1/files/metadata/{id}", member, alters, s.patchFile)
	add(get, "/api/v1/files/checksum/{sha256}", member, s.lookupChecksum)
	write(post, "/api/v1/files/checksums", member, queries, s.lookupChecksums)
	add(post, "/api/v1/files/delete", member, s.deleteFiles)
	write(post, "/api/v1/files/archive", member, queries, s.archive)
	write(post, "/api/v1/files/{id}/ndjson/append/stream", member, alters, s.appendLines)
	add(get, "/api/v1/files/{id}/ndjson/items/stream", member, s.readLines)
	write(post, "/api/v1/files/{id}/copy", member, alters, s.copyFile)

	add(get, "/api/v1/paths", member, s.listPaths)
	add(get, "/api/v1/paths/{path}", member, s.downloadPath)
	write(put, "/api/v1/paths/{path}", member, alters, s.putPath)
	write(post, "/api/v1/paths/{path}", member, alters, s.appendPath)
	write(del, "/api/v1/paths/{path}", member, alters, s.deletePath)
	add(post, "/api/v1/folders/move", member, s.moveFolder)
	add(post, "/api/v1/folders/delete", member, s.deleteFolder)

	add(get, "/api/v1/trash", member, s.listTrash)
	add(del, "/api/v1/trash", member, s.emptyTrash)
	add(get, "/api/v1/trash/{id}", member, s.downloadKept)
	write(del, "/api/v1/trash/{id}", member, alters, s.purge)
	add(post, "/api/v1/trash/{id}/restore", member, s.restore)

	write(post, "/files", member, places, s.uploadForPreview)
	add(get, "/files/{file_id}", member, s.download)
	add(get, "/files/{file_id}/preview", member, s.preview)
	add(get, "/files/{file_id}/thumbnail", member, s.thumbnail)

	write(post, simplePath, member, places, s.uploadSimple)
	add(get, simplePath+"/{id}", member, s.statSimple)
	add(get, simplePath+"/{id}/download", member, s.download)
	write(del, simplePath+"/{id}", member, alters, s.deleteSimple)

	write(post, documentsPath, member, creates, s.ingestDocument)
	add(get, documentsPath, member, s.listDocuments)
	add(get, documentsPath+"/{id}", member, s.getDocument)
	add(get, documentsPath+"/{id}/file", member, s.downloadDocument)
	write(del, documentsPath+"/{id}", member, alters, s.deleteDocument)
	add(get, jobsPath+"/{id}", member, s.getJob)

	add(options, uploadsPath, anyone, s.describeTus)
	write(post, uploadsPath, member, resumes, s.createUpload)
	add(head, uploadsPath+"/{id}", member, s.uploadOffset)
	add(get, uploadsPath+"/{id}", member, s.uploadOffset)
	write(patch, uploadsPath+"/{id}", member, resumes, s.writeUpload)
	write(del, uploadsPath+"/{id}", member, resumes, s.abortUpload)

	write(post, "/api/v1/files/{id}/links", member, alters, s.createReadLink)
	write(post, "/api/v1/upload-links", member, creates, s.createUploadLink)
	add(get, signedFilesPath+"/{id}", readLink, s.downloadByLink)
	add(get, signedThumbnailsPath+"/{id}", thumbnailLink, s.thumbnailByLink)
	add(options, signedUploadsPath, anyone, s.describeTus)
	write(post, signedUploadsPath, uploadLink, creates, s.uploadByLink)
	write(put, signedUploadsPath, uploadLink, creates, s.uploadByLink)
	add(head, signedUploadsPath+"/{id}", resumeLink, s.uploadOffset)
	add(get, signedUploadsPath+"/{id}", resumeLink, s.uploadOffset)
	write(patch, signedUploadsPath+"/{id}", resumeLink, resumes, s.writeUpload)
	write(del, signedUploadsPath+"/{id}", resumeLink, resumes, s.abortUpload)

	add(get, "/api/v1/files/{id}/public-link", member, s.getPublicLink)
	write(put, "/api/v1/files/{id}/public-link", member, alters, s.createPublicLink)
	write(del, "/api/v1/files/{id}/public-link", member, alters, s.revokePublicLink)
	add(get, publicPath+"{token}", publicLink, s.servePublic)

	add(get, "/api/v1/usage", member, s.usage)
	add(get, "/api/v1/events", member, s.readEvents)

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
	add(get, tenants+"/{tenant}/s3-keys", admin, forTenant(s.listS3Keys))
	add(post, tenants+"/{tenant}/s3-keys", admin, forTenant(s.createS3Key))
	add(del, tenants+"/{tenant}/s3-keys/{id}", admin, forTenant(s.revokeS3Key))
	add(get, tenants+"/{tenant}/events", admin, forTenant(s.readTenantEvents))
	add(get, tenants+"/{tenant}/webhooks", admin, forTenant(s.listWebhooks))
	add(post, tenants+"/{tenant}/webhooks", admin, forTenant(s.createWebhook))
	add(get, tenants+"/{tenant}/webhooks/{id}", admin, forTenant(s.getWebhook))
	add(del, tenants+"/{tenant}/webhooks/{id}", admin, forTenant(s.deleteWebhook))
	add(post, tenants+"/{tenant}/webhooks/{id}/replay", admin, forTenant(s.replayWebhook))
	add(post, "/api/v1/admin/signing-key/rotate", admin, s.rotateSigningKey)
	return all
}

// The paths that more than the table needs to know.
const (
	simplePath           = "/v1/files"
	documentsPath        = "/api/v1/documents"
	jobsPath             = "/api/v1/jobs"
	uploadsPath          = "/api/v1/uploads"
	signedFilesPath      = "/signed/files"
	signedThumbnailsPath = "/signed/thumbnails"
	signedUploadsPath    = "/signed/uploads"
)
