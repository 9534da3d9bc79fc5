import { created, type Guarded, guard, HttpError, type HttpRequest, Router } from 'bothways';
import { bearerAuth } from 'bothways/jwt';
import jwt from 'jsonwebtoken';
import { z } from 'zod';
import { Aircraft, Member } from '../models.js';
import { newAircraft } from '../schemas.js';
import { tokenSecret } from '../secrets.js';

const audience = 'flight-club';

export function tokenFor(member: Member): string {
  return jwt.sign({}, tokenSecret, { algorithm: 'HS256', subject: member.id, audience, expiresIn: '1h' });
}

const validToken = bearerAuth({ secret: tokenSecret, algorithms: ['HS256'], audience });

const tokenHolder = guard(function tokenHolder({ state }: Guarded<typeof validToken>) {
  const member = Member.resolve(state.claims.sub ?? '');
  if (!member) throw new HttpError(403, 'The token belongs to no member.');
  return { member };
});

/** What a client sees of an aircraft. A field that is not listed here is never sent, whatever a handler returns. */
const publicAircraft = z
  .object({
    registration: z.string(),
    model: z.string(),
    kind: newAircraft.shape.kind,
    seats: z.int(),
    notes: z.string().optional(),
    owner: z.string(),
    uri: z.string(),
  })
  .meta({ id: 'Aircraft' });

export const api = new Router();

api.group(
  {
    prefix: '/aircraft',
    name: 'aircraft.',
    stateless: true,
    middleware: [validToken],
    meta: { openapi: { tags: ['Fleet'] } },
  },
  (routes) => {
    routes.get('/', { name: 'list', response: z.array(publicAircraft), meta: summary('List the fleet') }, (request) =>
      Aircraft.all().map((aircraft) => toJson(aircraft, request)),
    );

    routes.get(
      '/{aircraft}',
      { name: 'show', bind: { aircraft: Aircraft }, response: publicAircraft, meta: summary('Show an aircraft') },
      (request) => toJson(request.params.aircraft, request),
    );

    // The schema of the form. Here invalid input is a 400, with the errors of each field.
    routes.post(
      '/',
      { name: 'create', validate: newAircraft, response: { 201: publicAircraft }, meta: summary('Add an aircraft') },
      tokenHolder,
      (request) => {
        const aircraft = toJson(Aircraft.create(request.data, request.state.member), request);
        return created(aircraft).header('Location', aircraft.uri);
      },
    );
  },
);

function summary(text: string) {
  return { openapi: { summary: text } };
}

function toJson(aircraft: Aircraft, request: HttpRequest) {
  return { ...aircraft.specification, owner: aircraft.owner.name, uri: request.uri('api.aircraft.show', { aircraft }) };
}
