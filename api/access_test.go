package api_test

import (
	"crypto/rand"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/cubby/cubby/api"
	"github.com/cubby/cubby/internal/web/link"
)

type class int

const (
	open      class = iota + 1 // holds nothing private
	adminOnly                  // the server key
	scoped                     // acts in the caller's scope, and names nothing in it
	owned                      // names something of one scope
	linked                     // a signed link
	published                  // a public link
)

// routeClasses must name every route. After the class comes the kind of thing
// that stands for the route's {id}, and then a body that the route accepts.
func routeClasses() map[string]routeClass {
	return map[string]routeClass{
		"GET /":                   {class: open},
		"GET /api/v1/ping":        {class: open},
		"GET /api/v1/health":      {class: open},
		"GET /openapi":            {class: open},
		"GET /console":            {class: open},
		"GET /console/{file}":     {class: open},
		"OPTIONS /api/v1/uploads": {class: open},
		"OPTIONS /signed/uploads": {class: open},

		"POST /api/v1/files":           {scoped, "", "new"},
		"POST /api/v1/files/form":      {scoped, "", "form"},
		"POST /files":                  {scoped, "", "form"},
		"POST /v1/files":               {scoped, "", "form"},
		"POST /api/v1/documents":       {scoped, "", "form"},
		"POST /api/v1/uploads":         {class: scoped},
		"POST /api/v1/upload-links":    {class: scoped},
		"GET /api/v1/files/list":       {class: scoped},
		"GET /api/v1/documents":        {class: scoped},
		"GET /api/v1/events":           {class: scoped},
		"GET /api/v1/usage":            {class: scoped},
		"POST /api/v1/files/checksums": {scoped, "file", `{"checksums":["{sha256}"]}`},
		"POST /api/v1/files/delete":    {scoped, "file", `{"ids":["{id}"]}`},

		"POST /api/v1/files/archive":                   {owned, "file", `{"ids":["{id}"]}`},
		"GET /api/v1/files/{id}":                       {owned, "file", ""},
		"DELETE /api/v1/files/{id}":                    {owned, "file", ""},
		"GET /api/v1/files/metadata/{id}":              {owned, "file", ""},
		"PATCH /api/v1/files/metadata/{id}":            {owned, "file", `{"fileName":"taken"}`},
		"GET /api/v1/files/checksum/{sha256}":          {owned, "file", ""},
		"POST /api/v1/files/{id}/ndjson/append/stream": {owned, "file", "{}"},
		"GET /api/v1/files/{id}/ndjson/items/stream":   {owned, "file", ""},
		"POST /api/v1/files/{id}/links":                {owned, "file", ""},
		"GET /files/{file_id}":                         {owned, "file", ""},
		"GET /files/{file_id}/preview":                 {owned, "file", ""},
		"GET /v1/files/{id}":                           {owned, "file", ""},
		"GET /v1/files/{id}/download":                  {owned, "file", ""},
		"DELETE /v1/files/{id}":                        {owned, "file", ""},
		"GET /api/v1/documents/{id}":                   {owned, "document", ""},
		"GET /api/v1/documents/{id}/file":              {owned, "document", ""},
		"DELETE /api/v1/documents/{id}":                {owned, "document", ""},
		"GET /api/v1/jobs/{id}":                        {owned, "job", ""},
		"HEAD /api/v1/uploads/{id}":                    {owned, "upload", ""},
		"GET /api/v1/uploads/{id}":                     {owned, "upload", ""},
		"PATCH /api/v1/uploads/{id}":                   {owned, "upload", "x"},
		"DELETE /api/v1/uploads/{id}":                  {owned, "upload", ""},

		"GET /api/v1/paths":               {class: scoped},
		"PUT /api/v1/paths/{path}":        {scoped, "path", "new"},
		"POST /api/v1/paths/{path}":       {scoped, "path", "{}"},
		"POST /api/v1/folders/move":       {scoped, "", `{"from":"private/","to":"taken/"}`},
		"POST /api/v1/folders/delete":     {scoped, "", `{"prefix":"private/"}`},
		"GET /api/v1/trash":               {class: scoped},
		"DELETE /api/v1/trash":            {class: scoped},
		"GET /api/v1/paths/{path}":        {owned, "path", ""},
		"DELETE /api/v1/paths/{path}":     {owned, "path", ""},
		"POST /api/v1/files/{id}/copy":    {owned, "file", `{"path":"copy"}`},
		"GET /api/v1/trash/{id}":          {owned, "kept", ""},
		"DELETE /api/v1/trash/{id}":       {owned, "kept", ""},
		"POST /api/v1/trash/{id}/restore": {owned, "kept", ""},

		"GET /files/{file_id}/thumbnail":        {owned, "picture", ""},
		"GET /api/v1/files/{id}/public-link":    {owned, "picture", ""},
		"PUT /api/v1/files/{id}/public-link":    {owned, "file", ""},
		"DELETE /api/v1/files/{id}/public-link": {owned, "picture", ""},
		"GET /public/{token}":                   {published, "public link", ""},

		"GET /signed/thumbnails/{id}": {linked, "thumbnail link", ""},
		"GET /signed/files/{id}":      {linked, "read link", ""},
		"POST /signed/uploads":        {linked, "upload link", "new"},
		"PUT /signed/uploads":         {linked, "upload link", "new"},
		"HEAD /signed/uploads/{id}":   {linked, "resume link", ""},
		"GET /signed/uploads/{id}":    {linked, "resume link", ""},
		"PATCH /signed/uploads/{id}":  {linked, "resume link", "x"},
		"DELETE /signed/uploads/{id}": {linked, "resume link", ""},

		"GET /metrics":                                       {class: adminOnly},
		"GET /api/v1/admin/tenants":                          {class: adminOnly},
		"GET /api/v1/admin/tenants/{tenant}":                 {class: adminOnly},
		"PUT /api/v1/admin/tenants/{tenant}":                 {adminOnly, "", `{"maxFiles":99}`},
		"DELETE /api/v1/admin/tenants/{tenant}":              {class: adminOnly},
		"GET /api/v1/admin/tenants/{tenant}/users":           {class: adminOnly},
		"DELETE /api/v1/admin/tenants/{tenant}/users/{user}": {class: adminOnly},
		"GET /api/v1/admin/tenants/{tenant}/keys":            {class: adminOnly},
		"POST /api/v1/admin/tenants/{tenant}/keys":           {class: adminOnly},
		"DELETE /api/v1/admin/tenants/{tenant}/keys/{id}":    {adminOnly, "key", ""},
		"GET /api/v1/admin/tenants/{tenant}/s3-keys":         {class: adminOnly},
		"POST /api/v1/admin/tenants/{tenant}/s3-keys":        {class: adminOnly},
		"DELETE /api/v1/admin/tenants/{tenant}/s3-keys/{id}": {adminOnly, "S3 key", ""},
		"POST /api/v1/admin/signing-key/rotate":              {class: adminOnly},

		"GET /api/v1/admin/tenants/{tenant}/events":                {class: adminOnly},
		"GET /api/v1/admin/tenants/{tenant}/webhooks":              {class: adminOnly},
		"POST /api/v1/admin/tenants/{tenant}/webhooks":             {adminOnly, "", undelivered},
		"GET /api/v1/admin/tenants/{tenant}/webhooks/{id}":         {adminOnly, "webhook", ""},
		"DELETE /api/v1/admin/tenants/{tenant}/webhooks/{id}":      {adminOnly, "webhook", ""},
		"POST /api/v1/admin/tenants/{tenant}/webhooks/{id}/replay": {adminOnly, "webhook", ""},
	}
}

type routeClass struct {
	class       class
	thing, body string
}

const secret = `{"confidential":true}` + "\n"

// possessions gives alice one of each thing, and returns their ids and links.
func possessions(f fixture) map[string]string {
	things := map[string]string{"webhook": f.webhook("acme")} // first, so that the rest have events
	things["file"] = f.upload("confidential.ndjson", secret)
	things["kept"], things["path"] = f.keep(secret), "private/"+rand.Text()
	f.do("PUT", paths+"/"+things["path"], secret).Want(f.t, 201)
	job := f.ingest(filePart("confidential.txt", secret))
	things["job"], things["document"] = job.Field("job_id"), job.Field("document_id")
	_, things["upload"], _ = strings.Cut(f.beginUpload("/api/v1/uploads", 10), "/uploads/")
	things["read link"] = f.link(files+"/"+things["file"]+"/links", "")
	things["picture"] = f.upload("confidential.png", picture(f.t, 8, 8))
	things["thumbnail link"] = f.link(files+"/"+things["picture"]+"/links", `{"thumbnail":{}}`)
	f.limit(`{"keepDeletedSeconds":3600,"publicLinks":true}`)
	things["public link"] = f.publish(things["picture"])
	things["upload link"] = f.link("/api/v1/upload-links", "")
	things["resume link"] = f.anonymous().beginUpload(f.link("/api/v1/upload-links", ""), 10)
	key := f.post(tenants+"/acme/keys", "").Want(f.t, 201)
	things["S3 key"] = f.post(tenants+"/acme/s3-keys", "").Want(f.t, 201).Field("id")
	things["key"], things["acme's key"] = key.Field("id"), key.Field("key")
	return things
}

// holdings is what an intruder must not have changed.
func holdings(f fixture, things map[string]string) string {
	state := f.get(files+"/list").Body + f.get(trash).Body + f.get("/api/v1/documents").Body + f.get(tenants+"/acme/keys").Body + f.get(tenants+"/acme/s3-keys").Body
	for _, upload := range []string{"/api/v1/uploads/" + things["upload"], things["resume link"]} {
		state += f.do("HEAD", upload, "", "Tus-Resumable", "1.0.0").Want(f.t, 200).Header.Get("Upload-Offset")
	}
	for _, id := range []string{things["file"], things["picture"]} {
		state += f.get(publicLinkOf(id)).Field("url")
	}
	return state + f.get(tenants+"/acme/webhooks").Field("webhooks.0.id") + f.get(tenants+"/acme").Field("maxFiles")
}

func TestEveryRouteGivesNothingToStrangers(t *testing.T) {
	t.Parallel()
	f := start(t)
	classes, routes := routeClasses(), api.Routes(f.handler)
	equal(t, "classified routes", len(classes), len(routes))
	foreignKey := f.post(tenants+"/rival/keys", "").Want(t, 201).Field("key")
	var things map[string]string
	for _, route := range routes {
		t.Run(route, func(t *testing.T) {
			c, classified := classes[route]
			if !classified {
				t.Fatal("classify this route in routeClasses")
			}
			f := f
			f.t = t
			if things == nil {
				f.do("DELETE", tenants+"/acme", "").Want(t, 204)
				things = possessions(f)
			}
			p := probe{f: f, route: route, routeClass: c, things: things}
			if c.class != open && !strings.HasPrefix(route, "GET") && !strings.HasPrefix(route, "HEAD") {
				things = nil // the rightful caller changes them, at once or through a job
			}
			before := holdings(f, p.things)
			rightful := p.strangers(foreignKey)
			equal(t, "alice's holdings", holdings(f, p.things), before)
			// The same request must work for its owner, or the refusals prove nothing.
			if r := p.send(rightful, p.things[c.thing]); r.Status >= 300 {
				t.Errorf("the rightful caller got %v", r)
			}
		})
	}
}

// probe sends one route's request as different callers.
type probe struct {
	routeClass
	f      fixture
	route  string
	things map[string]string
}

// strangers tries all who must get nothing, and returns one who is entitled.
func (p probe) strangers(foreignKey string) fixture {
	f, ownKey := p.f, p.things["acme's key"]
	switch p.class {
	case open:
		return f.anonymous()
	case published:
		address := p.things[p.thing]
		p.deny("a cut token", f, address[:len(address)-1], 404)
		p.deny("the file's id", f, "/public/"+strings.ReplaceAll(p.things["picture"], "-", ""), 404)
		return f.anonymous()
	case linked:
		for name, forged := range p.forgeries() {
			p.deny(name, f.anonymous(), forged, 403)
			p.deny(name+", with the server key", f, forged, 403)
		}
		return f.anonymous()
	}
	thing := p.things[p.thing]
	p.deny("no key", f.with("x-api-key", ""), thing, 401)
	p.deny("a wrong key", f.with("x-api-key", serverKey+"x"), thing, 401)
	p.deny("a wrong tenant key", f.with("x-api-key", ownKey+"x"), thing, 401)
	p.deny("another tenant's key", f.with("x-api-key", foreignKey), thing, 403)
	if p.class == adminOnly {
		p.deny("the tenant's own key", f.with("x-api-key", ownKey), thing, 403)
		return f
	}
	for name, other := range map[string]fixture{
		"another user":   f.as("acme", "bob").with("x-api-key", ownKey),
		"another tenant": f.as("rival", "alice").with("x-api-key", foreignKey),
	} {
		if p.class == owned {
			p.deny(name, other, thing, 404)
		} else if r := p.send(other, thing); r.Status >= 300 || p.leaks(r) {
			f.t.Errorf("%s got %v", name, r)
		}
	}
	return f.with("x-api-key", ownKey)
}

func (p probe) forgeries() map[string]string {
	t, whole := p.f.t, p.things[p.thing]
	address, token, _ := strings.Cut(whole, "?token=")
	keys, err := p.f.store.SigningKeys(t.Context())
	check(t, err)
	action, _, _ := strings.Cut(p.thing, " ")
	target := ""
	if action != "upload" {
		target = address[strings.LastIndex(address, "/")+1:]
	}
	grant, err := link.Verify(keys, token, link.Action(action), target, time.Now())
	check(t, err)
	expired, extended := grant, grant
	expired.Expires, extended.Expires = time.Now().UnixMilli()-1, grant.Expires+1
	_, signature, _ := strings.Cut(token, ".")
	payload, _, _ := strings.Cut(link.Sign(keys[0], extended), ".")

	forged := map[string]string{
		"no token":           address,
		"a cut signature":    whole[:len(whole)-1],
		"a changed grant":    address + "?token=" + payload + "." + signature,
		"another signer":     address + "?token=" + link.Sign([]byte("guess"), grant),
		"an expired link":    address + "?token=" + link.Sign(keys[0], expired),
		"a key as the token": address + "?token=" + serverKey,
	}
	if target != "" {
		forged["another target"] = strings.Replace(whole, target, unknownID, 1)
	}
	for _, kind := range []string{"read link", "thumbnail link", "upload link", "resume link"} {
		if other, err := url.Parse(p.things[kind]); kind != p.thing && err == nil {
			forged["the token of a "+kind] = address + "?" + other.RawQuery
		}
	}
	return forged
}

func (p probe) deny(who string, as fixture, thing string, status int) {
	if r := p.send(as, thing); r.Status != status || p.leaks(r) {
		p.f.t.Errorf("%s got %v, want %d", who, r, status)
	}
}

// leaks allows the file's id in an answer only if the request sent it.
func (p probe) leaks(r response) bool {
	return strings.Contains(r.Body, "confidential") || strings.Contains(r.Body, p.things["file"]) && !strings.Contains(p.body, "{id}")
}

func (p probe) send(as fixture, thing string) response {
	fill := strings.NewReplacer("{path}", thing, "{id}", thing, "{file_id}", thing, "{sha256}", sum(secret), "{tenant}", "acme", "{user}", "alice", "{file}", "main.js")
	method, target, _ := strings.Cut(fill.Replace(p.route), " ")
	if p.class == linked || p.class == published {
		target = thing
	}
	body := fill.Replace(p.body)
	switch {
	case body == "form":
		return as.form(target, filePart("new.txt", "new"))
	case strings.Contains(p.route, "uploads") && body != "new":
		return as.do(method, target, body, "Tus-Resumable", "1.0.0", "Upload-Length", map[string]string{"POST": "10"}[method],
			"Upload-Offset", "0", "Content-Type", chunkType)
	}
	return as.do(method, target, body, "x-file-name", "new.txt")
}
