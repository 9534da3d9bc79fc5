import { file, Router, view } from 'bothways';
import { memorySessions } from 'bothways/stores';
import { account } from './routes/account.js';
import { api } from './routes/api.js';
import { fleet } from './routes/fleet.js';
import { linkSecret } from './secrets.js';
import { render } from './views.js';

/** The whole app. It knows no host and does not listen, so servers, tests and the `bothways` command can all import it. */
export const router = new Router({
  secret: linkSecret,
  // The club's data is in memory, so its sessions are too. bothways/stores also has files, SQL and Redis.
  session: { store: memorySessions(), expiration: '7d', cookie: { name: 'flight_club' } },
  views: render,
});

router.mount('/', fleet).mount('/', account).mount('/api', api, { name: 'api.' });

router.get('/assets/{*path}', { name: 'asset', stateless: true }, ({ params }) =>
  file(params.path, { root: new URL('public', import.meta.url) }),
);

router.process((response) =>
  response
    .header('Content-Security-Policy', "default-src 'self'; form-action 'self'; frame-ancestors 'none'")
    .header('Referrer-Policy', 'same-origin')
    .header('X-Content-Type-Options', 'nosniff'),
);

// Returning nothing passes an error on: clients of the API get problem+json, and a bug reaches the host's log.
router.onError((error, request) => {
  const { status = 500, message } = error;
  if (status >= 500 || request.accepts('json', 'html') !== 'html') return undefined;
  return view('error', { status, message });
});
