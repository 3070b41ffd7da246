package api_test

// undelivered describes a webhook that is never called, since these stores have no sender.
const undelivered = `{"url":"https://receiver.invalid/hook"}`

func (f fixture) webhook(tenant string) string {
	return f.post(tenants+"/"+tenant+"/webhooks", undelivered).Want(f.t, 201).Field("id")
}
