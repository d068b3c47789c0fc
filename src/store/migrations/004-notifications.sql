-- HTTP notifications that their endpoint has not taken yet.
create table expeditor.notifications (
  id integer generated always as identity primary key,
  run integer not null references expeditor.runs,
  project text not null,
  endpoint text not null,
  body text not null,
  attempts integer not null default 0,
  due_at timestamptz not null default now(),
  created_at timestamptz not null default now()
);
