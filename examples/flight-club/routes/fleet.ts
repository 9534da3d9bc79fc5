import { back, download, HttpError, Router, redirect, sse, view } from 'bothways';
import { membersOnly, ownerOnly, signedInMember } from '../guards.js';
import { sendMail } from '../mail.js';
import { Aircraft, storage } from '../models.js';
import { newAircraft, newDocument } from '../schemas.js';
import { render } from '../views.js';

export const fleet = new Router();

const list = fleet.get('/', { name: 'fleet' }, () =>
  view('fleet', { fleet: Aircraft.all(), version: Aircraft.version }),
);

// The page says which version it shows, and so does a browser that reconnects, so neither misses a change.
fleet.get('/changes/{version}', { name: 'fleet.changes', stateless: true }, (request) =>
  sse(async function* (signal) {
    let shown = request.header('last-event-id') ?? request.params.version;
    while (true) {
      if (shown === Aircraft.version) await Aircraft.nextChange(signal);
      shown = Aircraft.version;
      yield { id: shown, data: await render('cards', { fleet: Aircraft.all() }, request) };
    }
  }),
);

// `bind` hands the handler an Aircraft. If there is none, the answer is 404. The regex keeps clear of /aircraft/new.
const show = fleet.get(
  '/aircraft/{aircraft:[A-Z0-9-]+}',
  { name: 'aircraft.show', bind: { aircraft: Aircraft } },
  (request) => view('aircraft', { aircraft: request.params.aircraft }),
);

fleet.group({ prefix: '/aircraft', name: 'aircraft.', middleware: [membersOnly] }, (members) => {
  members.get('/new', { name: 'new' }, () => view('new-aircraft'));

  // An invalid form never gets here: it goes back, with its errors and what was typed.
  members.post('/', { name: 'create', validate: newAircraft }, async (request) => {
    const aircraft = Aircraft.create(request.data, await signedInMember(request));
    request.defer(() => sendMail('members@example.com', `${aircraft.registration} has joined the fleet`));
    return redirect(request.uri(show, { aircraft })).flash('notice', `${aircraft.registration} has joined the fleet.`);
  });

  members.group({ prefix: '/{aircraft}', bind: { aircraft: Aircraft } }, (one) => {
    one.delete('/', { name: 'remove', middleware: [ownerOnly], methodOverride: true }, async (request) => {
      const { aircraft } = request.params;
      await aircraft.remove();
      return redirect(request.uri(list)).flash('notice', `${aircraft.registration} has left the fleet.`);
    });

    one.post(
      '/documents',
      {
        name: 'upload',
        middleware: [ownerOnly],
        uploads: true,
        limits: { files: 1, fileSize: '2mb' },
        validate: newDocument,
      },
      async (request) => {
        const { aircraft } = request.params;
        await aircraft.attach(request.data.document);
        return redirect(request.uri(show, { aircraft })).flash('notice', `Uploaded ${request.data.document.name}.`);
      },
    );

    // Always a download: shown in the browser, a member's file could pass for a page of ours.
    one.get('/documents/{id:uuid}', { name: 'download' }, ({ params }) => {
      const document = params.aircraft.documents.get(params.id);
      if (!document) throw new HttpError(404, 'There is no such document.');
      return download(document.id, { root: storage, name: document.name });
    });
  });
});

// A limit stops the upload before validation, so it is an error, not a refused form.
fleet.onError('/aircraft/{aircraft}/documents', (error, request) => {
  if (error.status !== 413 || request.accepts('json', 'html') !== 'html') return undefined;
  return back().flash('problem', 'That is too much. Choose one file of up to 2 MB.');
});
