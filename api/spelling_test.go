package api_test

import (
	"fmt"
	"net/url"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/tenant"
)

func TestAFileIsFoundByTheSpellingThatWroteIt(t *testing.T) {
	t.Parallel()
	f := start(t)
	const fromMac = "U\u0308bung 1.txt"
	f.upload(url.PathEscape(fromMac), "1", "x-meta-OrderId", "7", "x-meta-city", "Ko\u0308ln")
	f.upload("Straße.zip", sample(t, "zip"), "x-mimetype", "application/x-zip-compressed")
	f.upload("İzmir.svg", sample(t, "svg"))
	f.upload("ubung_100%.txt", "2", "x-meta-orderid", "70")
	for query, want := range map[string]string{
		"meta.OrderId=7":                    fromMac,
		"meta.orderid=7":                    fromMac,
		"meta.city=K%C3%B6ln":               fromMac,
		"meta.city=K%F6ln":                  fromMac,
		"meta.city=k%C3%B6ln":               "",
		"type=application/zip":              "Straße.zip",
		"type=application/x-zip-compressed": "Straße.zip",
		"type=Application/X-Zip":            "Straße.zip",
		"type=image/svg+xml":                "İzmir.svg",
		"type=text/plain%3B+charset=utf-8":  "ubung_100%.txt|" + fromMac,
		"search=%C3%BCbung":                 fromMac,
		"search=U%CC%88BUNG+1":              fromMac,
		"search=ubung":                      "ubung_100%.txt",
		"search=STRASSE":                    "Straße.zip",
		"search=izmir":                      "İzmir.svg",
		"search=%25":                        "ubung_100%.txt",
		"search=txt+ubung":                  "",
		"search=txt+ubung&loose=true":       "ubung_100%.txt|" + fromMac,
		"search=bung&meta.ORDERID=70":       "ubung_100%.txt",
		"prefix=%C3%9Cbung":                 "",
	} {
		equal(t, query, strings.Join(f.names(query), "|"), want)
	}
	refused(t, f.get(files+"/list?search=a&loose=very"), 400, "INVALID_REQUEST", "loose")
}

func TestMetadataIsChangedByTheSpellingThatWroteIt(t *testing.T) {
	t.Parallel()
	f := start(t)
	id := f.upload("a.txt", "1", "x-meta-OrderId", "7", "x-meta-Team", "red")
	for _, step := range [][2]string{
		{`{"OrderId":"8","Team":null}`, `{"orderid":"8"}`},
		{`{"orderid":null,"OrderId":"9"}`, `{"OrderId":"9"}`},
		{`{"orderid":null}`, `{}`},
	} {
		equal(t, step[0], f.do("PATCH", files+"/metadata/"+id, `{"metadata":`+step[0]+`}`).Field("file.metadata"), step[1])
	}
}

func TestASearchLooksInPathsToo(t *testing.T) {
	t.Parallel()
	f := start(t)
	scope, err := tenant.NewScope("acme", "alice")
	check(t, err)
	_, err = f.store.Put(t.Context(), scope, strings.NewReader("x"), bucket.PutOptions{FileOptions: bucket.FileOptions{Name: "label", Path: "Verträge/2026/a.txt"}})
	check(t, err)
	for query, want := range map[string]string{"search=TR%C3%84GE/20": "label", "search=label+vertrage&loose=true": "label", "search=labelv": ""} {
		equal(t, query, strings.Join(f.names(query), "|"), want)
	}
}

func TestAFilteredListingFindsEachFileOnceHoweverFarApartTheyLie(t *testing.T) {
	t.Parallel()
	f := start(t)
	scope, err := tenant.NewScope("acme", "alice")
	check(t, err)
	var group errgroup.Group
	group.SetLimit(64)
	for i := range 900 {
		group.Go(func() error {
			_, err := f.store.Put(t.Context(), scope, strings.NewReader("x"), bucket.PutOptions{FileOptions: bucket.FileOptions{Name: fmt.Sprintf("%03d.", i), NoDedupe: true}})
			return err
		})
	}
	check(t, group.Wait())
	equal(t, "by name", strings.Join(f.names("search=99.&sort=name&limit=4"), ""), "099.199.299.399.499.599.699.799.899.")
	for _, query := range []string{"search=.&sort=size", "search=.&limit=401", "type=text/*&order=asc"} {
		equal(t, query, len(f.names(query)), 900)
	}
	equal(t, "a prefix in another order", len(f.names("prefix=8&sort=size&limit=7")), 100)
}

func TestANameArrivesAsEachHTTPLibraryEncodesIt(t *testing.T) {
	t.Parallel()
	f := start(t).with("x-dedupe", "false")
	for parameters, want := range map[string]string{
		"filename=\"a\x97b.bin\"":                                "a—b.bin",
		`filename="=?utf-8?B?w5xidW5nLnR4dA==?="`:                "Übung.txt",
		`filename="=?Shift_JIS?B?k/qWey50eHQ=?="`:                "日本.txt",
		`filename="=?what?="`:                                    "=?what?=",
		`filename*=ISO-8859-1''%DCbung.txt`:                      "Übung.txt",
		`filename*=windows-1251''%DF.txt`:                        "Я.txt",
		`filename*0*=UTF-8''%C3; filename*1*=%9Cb; filename*2=g`: "Übg",
	} {
		part := `Content-Disposition: form-data; name=file; ` + parameters + "\r\n\r\ntext"
		equal(t, parameters, f.form("/files", part).Field("filename"), want)
	}
	equal(t, "a header", f.post(files, "text", "x-file-name", "\x93a\x94 \x805").Field("file.fileName"), "“a” €5")
	for _, boundary := range []string{"----=_Part_0_1.2", "===1700000000===", "a/b:c?"} {
		body := strings.ReplaceAll(formBody(filePart("a.txt", "text")), "cut-here", boundary)
		f.post("/files", body, "Content-Type", "Multipart/Form-Data;charset=UTF-8;Boundary="+boundary).Want(t, 201)
	}
}
