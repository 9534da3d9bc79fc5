import { frameworkHosts, onEveryHost, serve } from '../support/hosts.js';
import { recipesOn } from './page.js';

onEveryHost(
  'the sign-in recipe',
  (host) => {
    it('shows the account only between a correct sign-in and the sign-out', async () => {
      const { router } = await (await recipesOn(host)).load('sign-in.ts');
      const { agent, url } = await serve(host, router);
      const browser = agent().set('Accept', 'text/html').set('Referer', `${url}/sign-in`);
      const signIn = (password) => browser.post('/sign-in').type('form').send({ email: 'amy@example.com', password });

      await signIn('guess')
        .redirects(1)
        .expect(200, /Wrong email or password/);
      await browser.get('/account').expect('Location', '/sign-in');
      await signIn('correct')
        .redirects(1)
        .expect(200, /<p>amy@example.com/);
      await browser.post('/sign-out').expect(303);
      await browser.get('/account').expect('Location', '/sign-in');
    });
  },
  frameworkHosts,
);
