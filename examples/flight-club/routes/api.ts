import { created, HttpError, type HttpRequest, Router } from 'bothways';
import { bearerAuth, type Claims } from 'bothways/jwt';
import jwt from 'jsonwebtoken';
import { Aircraft, Member } from '../models.js';
import { newAircraft } from '../schemas.js';
import { tokenSecret } from '../secrets.js';

declare module 'bothways' {
  interface RequestState {
    /** Set by `bearerAuth`. */
    claims?: Claims;
  }
}

const audience = 'flight-club';

export function tokenFor(member: Member): string {
  return jwt.sign({}, tokenSecret, { algorithm: 'HS256', subject: member.id, audience, expiresIn: '1h' });
}

export const api = new Router();

api.use(bearerAuth({ secret: tokenSecret, algorithms: ['HS256'], audience }));

api.group({ prefix: '/aircraft', name: 'aircraft.', stateless: true }, (routes) => {
  routes.get('/', { name: 'list' }, (request) => Aircraft.all().map((aircraft) => toJson(aircraft, request)));

  routes.get('/{aircraft}', { name: 'show', bind: { aircraft: Aircraft } }, (request) =>
    toJson(request.params.aircraft, request),
  );

  // The schema of the form. Here invalid input is a 400, with the errors of each field.
  routes.post('/', { name: 'create', validate: newAircraft }, (request) => {
    const owner = Member.resolve(request.state.claims?.sub ?? '');
    if (!owner) throw new HttpError(403, 'The token belongs to no member.');
    const json = toJson(Aircraft.create(request.data, owner), request);
    return created(json).header('Location', json.uri);
  });
});

/** Picks what a client may see. Returning the model itself would publish its owner's address and nonce. */
function toJson(aircraft: Aircraft, request: HttpRequest) {
  return { ...aircraft.specification, owner: aircraft.owner.name, uri: request.uri('api.aircraft.show', { aircraft }) };
}
