import assert from 'node:assert/strict';
import { form, html, Router, view } from 'bothways';
import { memorySessions } from 'bothways/stores';
import { Eta } from 'eta';

/** Renders a page; with `sent`, after that form has been refused at /save with `errors`. */
async function render(write, { sent, errors = { other: 'Wrong' }, templates, stateless, views } = {}) {
  const router = new Router({ session: { store: memorySessions() }, baseUrl: 'https://app.test', views });
  const issues = Object.entries(errors).map(([name, message]) => ({ message, path: name ? name.split('.') : [] }));
  const validate = { '~standard': { version: 1, vendor: 'test', validate: () => ({ issues }) } };
  router.post('/save', { validate }, () => 'saved');
  router.get('/', { stateless }, async (request) => write(await form(request, { templates }), request));

  const headers = { accept: 'text/html' };
  if (sent !== undefined) {
    const refusal = await router.dispatch({ method: 'POST', url: '/save', headers, body: new URLSearchParams(sent) });
    headers.cookie = refusal.headers['set-cookie'][0].split(';')[0];
  }
  const { body } = await router.dispatch({ url: '/', headers });
  return body.replace(/(name="_csrf" value=")[^"]+/g, '$1TOKEN');
}

const TOKEN = '<input type="hidden" name="_csrf" value="TOKEN">';
const marked = (markup) =>
  [...markup.matchAll(/value="([^"]*)" (?:id="[^"]*" )?(?:checked|selected)/g)].map(([, value]) => value);
const valuesIn = (markup) => [...markup.matchAll(/value="([^"]*)"/g)].map(([, value]) => value);

describe('the form helpers', () => {
  it('open a POST form with the token, its method and its encoding', async () => {
    assert.equal(await render((f) => f.open()), `<form method="post">${TOKEN}`);
    assert.equal(
      await render((f) => f.open({ action: '/a?b=1&c=2', method: 'delete', files: true, novalidate: true })),
      `<form method="post" action="/a?b=1&amp;c=2" enctype="multipart/form-data" novalidate>${TOKEN}<input type="hidden" name="_method" value="DELETE">`,
    );
  });

  it('keep the token out of GET forms, stateless pages and other sites', async () => {
    assert.equal(await render((f) => f.open('/find', { method: 'GET' })), '<form method="get" action="/find">');
    assert.equal(await render((f) => f.open(), { stateless: true }), '<form method="post">');
    for (const action of ['https://other.test/', '//other.test', '/\\other.test']) {
      assert.doesNotMatch(await render((f) => f.open(action)), /_csrf/);
    }
    assert.match(await render((f) => f.open('https://app.test/save')), /_csrf/);
  });

  it('label an input by its name, and nest dotted names', async () => {
    assert.equal(
      await render((f) =>
        f.input('crew.0.firstName', { value: 0, required: true, disabled: false, 'data-live': false }),
      ),
      '<div class="field"><label for="crew-0-firstName">First name</label>' +
        '<input type="text" name="crew[0][firstName]" value="0" id="crew-0-firstName" required data-live="false"></div>',
    );
  });

  it('show the old value, and tie the errors to the input', async () => {
    const input = (f) => f.input('a[b]', { type: 'email', label: false, value: 'default', 'aria-describedby': 'hint' });
    assert.equal(
      await render(input, { sent: 'a[b]=', errors: { 'a.b': 'No <b>' } }),
      '<div class="field"><input type="email" name="a[b]" value="" id="a-b" aria-describedby="hint a-b-errors" aria-invalid="true">' +
        '<ul id="a-b-errors" class="errors"><li>No &lt;b&gt;</li></ul></div>',
    );
  });

  it('escape everything but labels written with the html tag', async () => {
    const evil = `"'><script>`;
    const markup = await render(
      (f) =>
        html`${[
          f.open(evil, { class: html.raw(evil) }),
          f.input(evil, { label: evil, type: evil, placeholder: evil }),
          f.textarea('story'),
          f.select('pick', { [evil]: evil }, { placeholder: evil }),
          f.radios('one', [evil], { label: html`<b>One</b>` }),
          f.submit(evil),
        ]}`,
      { sent: { story: `</textarea>${evil}` } },
    );
    assert.doesNotMatch(markup, /<script|'/);
    assert.match(markup, /&lt;\/textarea&gt;.*<legend><b>One<\/b>/);
    await assert.rejects(
      render((f) => f.input('a', { 'x onclick': 'y' })),
      { code: 'E_INVALID_ATTRIBUTE' },
    );
  });

  it('give a password or a file no value, and a hidden input no old one', async () => {
    const inputs = (f) =>
      html`${f.input('a', { type: 'password', value: 'x' })}${f.input('b', { type: 'file' })}${f.input('c', { type: 'hidden', value: 7 })}`;
    assert.deepEqual(valuesIn(await render(inputs, { sent: 'a=1&b=2&c=3' })), ['7']);
  });

  it('keep a leading line break in a textarea', async () => {
    assert.match(await render((f) => f.textarea('a', { value: '\nText' })), /id="a">\n\nText<\/textarea>/);
  });

  it('write a Date as its type of input takes it', async () => {
    const value = new Date('2030-01-02T03:04:05Z');
    const inputs = (f) => html`${['date', 'time', 'datetime-local'].map((type) => f.input('a', { type, value }))}`;
    assert.deepEqual(valuesIn(await render(inputs)), ['2030-01-02', '03:04', '2030-01-02T03:04']);
  });

  it('give repeated inputs their old values in turn', async () => {
    assert.deepEqual(valuesIn(await render((f) => html`${f.input('a[]')}${f.input('a[]')}`, { sent: 'a[]=1&a[]=2' })), [
      '1',
      '2',
    ]);
  });

  it('remember that a checkbox was unticked', async () => {
    const boxes = (f) => html`${f.checkbox('a', { checked: true, value: 'a' })}${f.input('b', { type: 'checkbox' })}`;
    assert.deepEqual(marked(await render(boxes)), ['a']);
    assert.deepEqual(marked(await render(boxes, { sent: 'b=on' })), ['on']);
  });

  it('take choices in every usual shape', async () => {
    for (const choices of [{ 1: 'One' }, [[1, 'One']], new Map([[1, 'One']]), [{ value: 1, label: 'One' }]]) {
      assert.match(
        await render((f) => f.select('a', choices, { value: 1, placeholder: 'Pick' })),
        /<select name="a" id="a"><option value="">Pick<\/option><option value="1" selected>One<\/option><\/select>/,
      );
    }
  });

  it('restore what was chosen in selects and groups', async () => {
    const choices = ['x', 'y', 'z'];
    for (const write of [
      (f) => f.select('a', choices, { multiple: true, value: ['x'] }),
      (f) => f.checkboxes('a', choices, { value: ['x'] }),
    ]) {
      assert.match(await render(write), /name="a\[\]"/);
      assert.deepEqual(marked(await render(write)), ['x']);
      assert.deepEqual(marked(await render(write, { sent: 'a[]=y&a[]=z' })), ['y', 'z']);
      assert.deepEqual(marked(await render(write, { sent: 'b=1' })), []);
    }
    assert.deepEqual(marked(await render((f) => f.radios('a', choices, { value: 'x' }), { sent: 'a=z' })), ['z']);
  });

  it("show the errors of a list's items once for its group, and those of the whole form on request", async () => {
    const errors = { 'a.0': 'Unknown', 'a.1': 'Unknown', ab: 'Not mine', '': 'Try later' };
    const markup = await render((f) => html`${f.errors()}${f.checkboxes('a', ['x', 'y'])}`, { sent: 'a=q', errors });
    assert.deepEqual(markup.match(/(?<=<li>)[^<]+/g), ['Try later', 'Unknown']);
    assert.equal(markup.match(/aria-describedby="a-errors"/g).length, 2);
  });

  it('give no id twice on a page', async () => {
    const markup = await render(
      async (f, request) =>
        html`${f.input('a')}${f.input('a-2')}${(await form(request)).input('a')}${f.radios('a', ['x y', 'x-y'])}`,
    );
    assert.deepEqual(markup.match(/(?<= id=")[^"]+/g), ['a', 'a-2', 'a-3', 'a-4', 'a-4-x-y', 'a-4-x-y-2']);
  });

  it('put errors and old input only in the form that was sent', async () => {
    const refusal = { sent: 'title=typed', errors: { title: 'Wrong' } };
    const page = (action) => render((f) => html`${f.open(action)}${f.input('title', { value: 'own' })}`, refusal);
    for (const action of [undefined, 'save', '/save', '/save/?a=b', 'https://app.test/save'])
      assert.match(await page(action), /typed.*Wrong/);
    for (const action of ['/other', '/autosave', '/save/2', '/admin/save'])
      assert.doesNotMatch(await page(action), /typed|Wrong/);
  });

  it('take templates, and refuse one that has not escaped its text', async () => {
    const templates = {
      field: ({ label, invalid, control, errors }) =>
        html`<p>${label}${control({ class: invalid && 'bad' })}${errors}</p>`,
      errors: ({ messages }) => html`<em>${messages}</em>`,
      submit: ({ control }) => control({ class: 'btn' }),
    };
    assert.match(
      await render((f) => html`${f.input('a', { class: 'wide' })}${f.submit('Go', { name: 'go' })}`, {
        templates,
        sent: 'a=1',
        errors: { a: 'No' },
      }),
      /^<p>A<input [^>]*class="bad wide"[^>]*><em>No<\/em><\/p><button type="submit" class="btn" name="go">Go<\/button>$/,
    );
    await assert.rejects(
      render((f) => f.input('a'), { templates: { field: () => '<p>' } }),
      { code: 'E_INVALID_TEMPLATE' },
    );
    await assert.rejects(
      render(() => '', { templates: { feild: () => html`` } }),
      /templates\.feild.*field/,
    );
  });

  it('work in a template engine', async () => {
    const views = (template, data) => new Eta().renderString(template, data);
    const markup = await render((f) => view('<%~ it.f.open() %><%~ it.f.submit() %><%~ it.f.close() %>', { f }), {
      views,
    });
    assert.equal(markup, `<form method="post">${TOKEN}<button type="submit">Submit</button></form>`);
  });

  it('name the mistakes that a browser would hide', async () => {
    await assert.rejects(
      render((f) => html`${f.open('/a')}${f.input('photo', { type: 'file' })}`),
      /"photo".*files: true/,
    );
    await assert.rejects(
      render((f) => f.open('/a', { method: 'SEND' })),
      /one of GET, POST/,
    );
    await assert.rejects(
      render((f, request) => f.open(request.route)),
      /request\.uri\(route\)/,
    );
  });
});
