/** As much of a browser as signing in takes: it keeps cookies and says where its forms come from. It follows no redirect. */
export class Visitor {
  cookies = new Map();

  constructor(url) {
    this.url = url;
  }

  async get(path, { headers = {}, ...init } = {}) {
    const cookie = [...this.cookies].map((pair) => pair.join('=')).join('; ');
    const response = await fetch(new URL(path, this.url), {
      ...init,
      redirect: 'manual',
      headers: { cookie, ...headers },
    });
    for (const line of response.headers.getSetCookie()) {
      const [, name, value] = /^([^=]+)=([^;]*)/.exec(line);
      if (value) this.cookies.set(name, value);
      else this.cookies.delete(name);
    }
    const { status, headers: answered } = response;
    return { status, headers: answered, location: answered.get('location'), text: await response.text() };
  }

  post(path, fields, headers = { origin: this.url }) {
    return this.get(path, { method: 'POST', body: new URLSearchParams(fields), headers });
  }

  /** Sends a form as a page would, with the token. */
  async submit(path, fields = {}) {
    return this.post(path, { ...fields, form_token: await this.formToken() });
  }

  async formToken() {
    return /name="form_token" value="([^"]+)"/.exec((await this.get('/')).text)[1];
  }

  /** Goes as far as GitHub's answer, and gives the address that this leads back to. Without a login, it cancels. */
  async authorize(login, next = '/') {
    const { location } = await this.get(`/sign-in/github?${new URLSearchParams({ next })}`);
    const answer = await fetch(location, { method: 'POST', body: new URLSearchParams({ login }), redirect: 'manual' });
    return answer.headers.get('location');
  }
}

export async function visitAsAdmin({ url, settings }) {
  const visitor = new Visitor(url);
  await visitor.post('/sign-in', { token: settings.EXPEDITOR_TOKEN });
  return visitor;
}

/** Somebody new on GitHub with these roles, signed in. */
export async function visitAs({ url, github }, login, roles = {}) {
  github.setUser(login, roles);
  const visitor = new Visitor(url);
  await visitor.get(await visitor.authorize(login));
  return visitor;
}
