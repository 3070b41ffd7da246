package api_test

import (
	"archive/zip"
	"net/url"
	"strings"
	"testing"
)

const (
	paths = "/api/v1/paths"
	trash = "/api/v1/trash"
)

// keep turns the trash on, and returns the id of a file that is in it.
func (f fixture) keep(content string) string {
	f.t.Helper()
	f.limit(`{"keepDeletedSeconds":3600}`)
	id := f.upload("kept.ndjson", content)
	f.do("DELETE", files+"/"+id, "").Want(f.t, 200)
	return id
}

func TestAPathInAURLIsTakenByteForByte(t *testing.T) {
	t.Parallel()
	f := start(t)
	for inURL, path := range map[string]string{
		"a/b.txt": "a/b.txt", "c%2Fd": "c/d", "a//b/": "a//b/", "../up": "../up", "./x/..": "./x/..", "/top": "/top",
		"50%25+%20%3F%23": "50%+ ?#", "%252F": "%2F", "%C3%9C": "Ü", "%00%0A": "\x00\n", "*": "*", "{path}": "{path}",
	} {
		stored := f.do("PUT", paths+"/"+inURL, path).Want(t, 201)
		equal(t, "the path", stored.Field("file.path"), path)
		got := f.get(paths+"/"+url.PathEscape(path)).Want(t, 200)
		equal(t, "the content", got.Body, path)
		equal(t, "the id", got.Header.Get("X-File-Id"), stored.Field("file.objectId"))
	}
	refused(t, f.do("PUT", paths+"/", "x"), 400, "INVALID_REQUEST", "missing")
	refused(t, f.do("PUT", paths+"/.by-id/x", "x"), 400, "INVALID_REQUEST", "reserved")
	refused(t, f.do("PUT", paths+"/%FF", "x"), 400, "INVALID_REQUEST", "UTF-8")
	refused(t, f.get(paths+"/a"), 404, "FILE_NOT_FOUND", "path")

	first := f.get(paths+"?prefix=a/&delimiter=/&limit=1").Want(t, 200)
	equal(t, "the first page", first.Field("folders.0"), "a//")
	last := f.get(paths+"?prefix=a/&delimiter=/&limit=1&cursor="+first.Field("nextCursor")).Want(t, 200)
	equal(t, "the last page", last.Field("files.0.fileName"), "b.txt")
	equal(t, "a cursor on the last page", strings.Contains(last.Body, "nextCursor"), false)
	refused(t, f.get(paths+"?cursor=*"), 400, "INVALID_REQUEST", "cursor")
}

func TestAPathIsReplacedMovedCopiedAndRestored(t *testing.T) {
	t.Parallel()
	f := start(t)
	f.limit(`{"keepDeletedSeconds":3600}`)
	first := f.do("PUT", paths+"/a.txt", "one").Want(t, 201).Field("file.objectId")
	equal(t, "the same again", f.do("PUT", paths+"/a.txt", "one").Want(t, 200).Field("file.objectId"), first)
	second := f.do("PUT", paths+"/a.txt", "two").Want(t, 200)
	equal(t, "what was replaced", second.Field("replacedId"), first)
	equal(t, "why it is kept", f.get(trash+"?path=a.txt").Field("files.0.reason"), "replaced")
	equal(t, "kept bytes", f.get("/api/v1/usage").Field("user.keptBytes"), "3")
	equal(t, "the kept content", f.get(trash+"/"+first).Want(t, 200).Body, "one")

	f.post(trash+"/"+first+"/restore", "").Want(t, 200)
	equal(t, "to a cache of the newer file", f.get(paths+"/a.txt", "If-Modified-Since", "Fri, 01 Jan 2100 00:00:00 GMT").Want(t, 200).Body, "one")
	copied := f.post(files+"/"+first+"/copy", `{"path":"dir/b.txt"}`).Want(t, 201).Field("file.objectId")
	refused(t, f.post(files+"/"+first+"/copy", `{"path":"dir/b.txt"}`, "If-None-Match", "*"), 412, "PRECONDITION_FAILED")
	refused(t, f.do("PATCH", files+"/metadata/"+copied, `{"path":"a.txt"}`), 409, "PATH_EXISTS", "a.txt")
	equal(t, "moved", f.post("/api/v1/folders/move", `{"from":"dir/","to":"new/"}`).Want(t, 200).Field("moved"), "1")
	f.do("PATCH", files+"/metadata/"+copied, `{"path":"a.txt","replace":true}`).Want(t, 200)
	f.do("PUT", paths+"/a.txt", "three", "x-keep-replaced", "true").Want(t, 200)
	equal(t, "the file that lost its path", f.content(copied), "one")

	refused(t, f.do("DELETE", trash+"/", ""), 400, "INVALID_REQUEST", "id is missing")
	refused(t, f.do("DELETE", trash+"?prefix=x", ""), 400, "INVALID_REQUEST", "prefix")
	equal(t, "purged", f.do("DELETE", trash, "").Want(t, 200).Field("purged"), "2")
}

func TestEveryKindOfUploadCanGoToAPath(t *testing.T) {
	t.Parallel()
	f := start(t)
	f.post(files, "raw", "x-path", "%C3%BC/raw").Want(t, 201)
	f.post(files, "again", "x-path", "ü/raw", "If-Match", `"`+sum("raw")+`"`).Want(t, 200)
	form := formBody(filePart("a.txt", "form"), fieldPart("x-path", "ü/form"))
	equal(t, "a form's name", f.post(files+"/form", form, "Content-Type", formType).Want(t, 201).Field("file.fileName"), "form")
	refused(t, f.post(files+"/form", form, "Content-Type", formType, "If-None-Match", "*"), 412, "PRECONDITION_FAILED")
	tus := f.with("Tus-Resumable", "1.0.0", "Upload-Length", "3", "Content-Type", chunkType, "x-path", "ü/tus")
	refused(t, tus.post(uploads, "tus", "If-None-Match", "*"), 400, "INVALID_REQUEST", "If-None-Match")
	tus.post(uploads, "tus").Want(t, 201)

	refused(t, f.post("/api/v1/upload-links", `{"path":".by-id/"}`), 400, "INVALID_REQUEST", "reserved")
	refused(t, f.anonymous().post(f.link("/api/v1/upload-links", ""), "x", "x-path", "ü/raw"), 400, "INVALID_REQUEST", "x-path")
	link := f.link("/api/v1/upload-links", `{"path":"ü/link"}`)
	refused(t, f.anonymous().post(link, "x", "x-path", "ü/raw"), 400, "INVALID_REQUEST", "x-path")
	f.anonymous().post(link, "link").Want(t, 201)
	f.post(paths+"/%C3%BC/log", "1\n").Want(t, 200)
	equal(t, "the second batch's offset", f.post(paths+"/%C3%BC/log", "2\n").Want(t, 200).Field("offset"), "2")
	for name, want := range map[string]string{"raw": "again", "form": "form", "tus": "tus", "link": "link", "log": "1\n2\n"} {
		equal(t, name, f.get(paths+"/%C3%BC/"+name).Body, want)
	}
}

func TestAnArchiveKeepsFoldersAndLeadsNowhereElse(t *testing.T) {
	t.Parallel()
	f := start(t)
	for _, path := range []string{"d/a", "d/a/b", "d/../../x", "d//e/f.txt", "other"} {
		f.do("PUT", paths+"/"+url.PathEscape(path), path).Want(t, 201)
	}
	body := f.post(files+"/archive", `{"prefix":"d/"}`).Want(t, 200).Body
	archive, err := zip.NewReader(strings.NewReader(body), int64(len(body)))
	check(t, err)
	var names []string
	for _, entry := range archive.File {
		names = append(names, entry.Name)
	}
	equal(t, "the entries", strings.Join(names, " "), "d/file/file/x d/e/f.txt d/a d/a (2)/b")
}
