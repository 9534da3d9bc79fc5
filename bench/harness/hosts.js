import { load } from './bothways.js';

/** A Koa app around some middleware, as a request listener. */
export async function koaWith(middleware, from = 'koa') {
  const { default: Koa } = await import(from);
  return new Koa().use(middleware).callback();
}

/** An Express app. Its ETag is off, since bothways and Koa compute none. */
export async function expressApp(from = 'express') {
  const { default: express } = await import(from);
  return express().set('etag', false);
}

const koa = (from) => ({ entry: 'bothways/koa', mount: (middleware) => koaWith(middleware, from) });

const express = (from) => ({
  entry: 'bothways/express',
  mount: async (middleware) => (await expressApp(from)).use(middleware),
});

const HOSTS = {
  'Koa 2': koa('koa2'),
  'Koa 3': koa('koa'),
  'Express 4': express('express4'),
  'Express 5': express('express'),
  'node:http': { entry: 'bothways/node', mount: (listener) => listener },
};

export const hostNames = Object.keys(HOSTS);

/** A bothways router for a host, and the request listener of an app that holds nothing else. */
export async function routerOn(host, options) {
  const { entry, mount } = HOSTS[host];
  const { Router } = await load(entry);
  const router = new Router(options);
  return { router, listener: await mount(router.middleware()) };
}
