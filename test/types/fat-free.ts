import { type HttpResponse, Router } from 'bothways';
import { type FatFree, fatFree } from 'bothways/fat-free';

const exiting = fatFree(new Router(), { exit: true });
export const leave = (): never => exiting.reroute('/login');
export const general: FatFree = exiting;

const returning = fatFree(new Router());
export const response: HttpResponse = returning.reroute('/login').header('X-Why', 'guest');
// @ts-expect-error Without the option, reroute returns.
export const stay = (): never => returning.reroute('/login');
