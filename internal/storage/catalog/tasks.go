package catalog

import (
	"time"

	"github.com/cubby/cubby/tenant"
)

// The kinds of task.
const (
	Upload = "upload"
	// OpenUpload is an upload that having all its bytes does not make a file: one of
	// unknown length, or a piece of another. Earlier versions must not finish those.
	OpenUpload = "open-upload"
	Job        = "job"
)

// Task is work on held bytes: a resumable upload or a document job.
type Task struct {
	Owner
	Key            int64
	ID, Kind       string
	Size, Received int64
	// Request and Result are the store's to encode. Result is nil until the work ends.
	Request, Result []byte
	// Expires is when the task is forgotten, or zero for never.
	Expires time.Time
}

// Part is a piece of a task's bytes.
type Part struct {
	Start, Size int64
	Name        string
}

const selectTasks = `SELECT ` + ownerColumns + `, r.key, r.id, r.kind, r.size, r.received, r.request, r.result, r.expires
	FROM tasks r` + joinOwner

func scanTask(r row) (*Task, error) {
	var t Task
	return &t, r.Scan(t.targets(&t.Key, &t.ID, &t.Kind, &t.Size, &t.Received, &t.Request, &t.Result, instant{&t.Expires})...)
}

// Task finds a scope's task, expired or not.
func (q Queries) Task(scope tenant.Scope, kind, taskID string) (*Task, error) {
	return one(q, scanTask, selectTasks+`WHERE r.id = $1 AND r.kind = $2 AND t.name = $3 AND s.name = $4`,
		taskID, kind, scope.Tenant.String(), scope.User.String())
}

// Tasks returns some of a scope's tasks.
func (q Queries) Tasks(o Owner, limit int) ([]*Task, error) {
	return all(q, scanTask, selectTasks+`WHERE r.scope_key = $1 LIMIT $2`, o.ScopeKey, limit)
}

// QueuedJobs returns the next unfinished jobs, oldest first.
func (q Queries) QueuedJobs(afterKey int64, limit int) ([]*Task, error) {
	return all(q, scanTask, selectTasks+`WHERE r.result IS NULL AND r.kind = 'job' AND r.key > $1 ORDER BY r.key LIMIT $2`, afterKey, limit)
}

// ExpiredTasks returns tasks that are to be forgotten.
func (q Queries) ExpiredTasks(now time.Time, limit int) ([]*Task, error) {
	return all(q, scanTask, selectTasks+`WHERE r.expires <= $1 ORDER BY r.expires LIMIT $2`, now.UnixMilli(), limit)
}

// OpenTasks adds up the unfinished tasks of a kind, for a scope and for its tenant.
func (q Queries) OpenTasks(o Owner, kind string) (user, wholeTenant Usage, err error) {
	const open = `SELECT COALESCE(SUM(size), 0), COUNT(*) FROM tasks WHERE result IS NULL AND kind = $1 AND tenant_key = $2`
	if user, err = one(q, scanUsage, open+` AND scope_key = $3`, kind, o.TenantKey, o.ScopeKey); err != nil {
		return Usage{}, Usage{}, err
	}
	wholeTenant, err = one(q, scanUsage, open, kind, o.TenantKey)
	return user, wholeTenant, err
}

// Parts returns a task's parts in order.
func (q Queries) Parts(taskID string) ([]Part, error) {
	return all(q, func(r row) (p Part, err error) {
		err = r.Scan(&p.Start, &p.Size, &p.Name)
		return p, err
	}, `SELECT start, size, name FROM parts WHERE task_id = $1 ORDER BY start`, taskID)
}

// CountParts returns how many parts a task has.
func (q Queries) CountParts(taskID string) (int, error) {
	return one(q, value[int], `SELECT COUNT(*) FROM parts WHERE task_id = $1`, taskID)
}

// PartInUse reports whether a task holds the bytes of that name.
func (q Queries) PartInUse(name string) (bool, error) {
	return one(q, value[bool], `SELECT EXISTS (SELECT 1 FROM parts WHERE name = $1)`, name)
}

// AddTask inserts t.
func (tx *Tx) AddTask(t *Task) error {
	return tx.exec(`INSERT INTO tasks (id, tenant_key, scope_key, kind, size, received, request, expires)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8)`, t.ID, t.TenantKey, t.ScopeKey, t.Kind, t.Size, t.Received, t.Request, timeOrNull(t.Expires))
}

// SaveTask stores t's progress.
func (tx *Tx) SaveTask(t *Task) error {
	return tx.exec(`UPDATE tasks SET received = $2, result = $3, expires = $4 WHERE id = $1`,
		t.ID, t.Received, bytesOrNull(t.Result), timeOrNull(t.Expires))
}

// DeleteTask deletes the row of a task that has no parts.
func (tx *Tx) DeleteTask(taskID string) error {
	return tx.exec(`DELETE FROM tasks WHERE id = $1`, taskID)
}

// DeleteJobs deletes a scope's jobs that ended with the given result.
func (tx *Tx) DeleteJobs(o Owner, result []byte) error {
	return tx.exec(`DELETE FROM tasks WHERE scope_key = $1 AND kind = 'job' AND result = $2`, o.ScopeKey, result)
}

// AddPart inserts a part of a task.
func (tx *Tx) AddPart(taskID string, p Part) error {
	return tx.exec(`INSERT INTO parts (task_id, start, size, name) VALUES ($1, $2, $3, $4)`, taskID, p.Start, p.Size, p.Name)
}

// DeleteParts deletes the rows of a task's parts.
func (tx *Tx) DeleteParts(taskID string) error {
	return tx.exec(`DELETE FROM parts WHERE task_id = $1`, taskID)
}
