import assert from 'node:assert/strict';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Get, HttpMiddleware, Router } from 'bothways';
import { type Classes, fatFree } from 'bothways/fat-free';
import { luminova } from 'bothways/luminova';
import { discoveredClasses } from '../../../src/routing/decorators/discover.js';
import { ROOT } from '../../support/project.js';
import { ownFolder } from '../../support/services.js';

const folder = (name: string) => join(ROOT, 'test/fixtures/fat-free', name);

async function answer(classes: Classes, handler: string) {
  const f3 = fatFree(new Router(), { classes });
  f3.route('GET|POST /', handler);
  return (await f3.mock('GET /')).body;
}

class Home {
  show() {
    return 'home';
  }
}

describe('the classes that a string may name', () => {
  it('come as an object, nested or with whole names, or as a list', async () => {
    for (const classes of [{ Main: { Home } }, { 'Main\\Home': Home }, [{ 'Main/Home': new Home() }]]) {
      for (const name of ['Main\\Home', '\\Main\\Home', 'Main/Home', 'main\\home']) {
        assert.equal(await answer(classes, `${name}->show`), 'home');
      }
    }
    assert.equal(await answer([Home], 'Home->show'), 'home');
    assert.equal(await answer([new Home()], 'Home->show'), 'home');
  });

  it('may lack the namespace that a handler gives them, unless they could be another class', async () => {
    assert.equal(await answer({ Home }, 'Main\\Home->show'), 'home');
    await assert.rejects(answer({ Home, Other: { Home } }, 'Main\\Home->show'), { code: 'E_AMBIGUOUS_CLASS' });
    const f3 = fatFree(new Router(), { classes: { Home } });
    f3.route('GET /a', 'Main/Home->show');
    f3.route('GET /b', 'main/home->show');
    assert.throws(() => f3.route('GET /c', 'Admin/Home->show'), /could be Admin\\Home or main\\home/);
  });

  it('come from folders, with sub-folders as namespaces', async () => {
    const classes = `${folder('other')}/; ${folder('classes')}/`;
    assert.equal(await answer(classes, 'Main\\Home::show'), 'static home');
    assert.equal(await answer(classes, 'Main\\Home->show'), 'home');
    assert.equal(await answer(classes, 'Gadgets\\iPad->show'), 'ipad');
    assert.equal(await answer(classes, 'Shop\\BarBaz->show'), 'barbaz');
    assert.equal(await answer([folder('classes'), folder('other')], 'Extra->show'), 'extra');
  });

  it('are in files spelt like the class, in lower case, or as a function says', async () => {
    await assert.rejects(answer(folder('upper'), 'Main\\Home->show'), { code: 'E_UNKNOWN_CLASS' });
    assert.equal(await answer([folder('upper'), (name) => name.toUpperCase()], 'Main\\Home->show'), 'upper home');
  });

  it('are in a compiled file rather than its source, whichever sorts first', async () => {
    const own = await ownFolder();
    for (const extension of ['cts', 'js', 'mts'])
      await writeFile(join(own, `home.${extension}`), `module.exports = class { show() { return '${extension}'; } };`);
    assert.equal(await answer(own, 'Home->show'), 'js');
  });

  it('are missed with the cause: no folder, or no class in the file', async () => {
    await assert.rejects(answer(folder('nowhere'), 'A->b'), { code: 'E_EMPTY_FOLDER' });
    await assert.rejects(answer(folder('classes'), 'Constants->b'), /constants\.js does not export it/);
  });

  it('may have a top-level await if they are autoloaded', async () => {
    const f3 = fatFree(new Router());
    await f3.autoload(folder('waiting'));
    f3.route('GET /', 'Late->show');
    assert.equal((await f3.mock('GET /')).body, 'late');
  });

  it('are loaded at start-up for a dynamic handler, and only those that it could reach', async () => {
    const f3 = fatFree(new Router(), { classes: folder('classes') });
    f3.route('GET /@class', 'Gadgets\\@class->show');
    assert.equal((await f3.mock('GET /iPad')).body, 'ipad');
    assert.equal((await f3.mock('GET /..%2Fscripts%2Fmigrate')).status, 404);
  });

  it('include discovered ones, of which a URL can pick neither middleware nor a decorated controller', async () => {
    class Admin {
      @Get('/admin')
      show() {
        return 'admin';
      }
    }
    class Guard extends HttpMiddleware {
      handle() {
        return 'guard';
      }
    }
    const router = new Router();
    const f3 = fatFree(router);
    for (const Class of [Home, Admin, Guard]) discoveredClasses(router).add(Class);
    f3.route('GET /named', 'Admin->show');
    f3.route('GET /@class/@method', '@class->@method');
    assert.equal((await f3.mock('GET /named')).body, 'admin');
    assert.equal((await f3.mock('GET /home/show')).body, 'home');
    assert.equal((await f3.mock('GET /admin/show')).status, 404);
    assert.equal((await f3.mock('GET /guard/handle')).status, 404);
  });

  it('need no namespace in Luminova, unless two share a name', async () => {
    const router = new Router();
    const controllers = [join(ROOT, 'test/fixtures/luminova/controllers'), { A: { Home }, B: { Home } }];
    const l = luminova(router, { controllers });
    l.get('/', 'HomeController::index');
    assert.equal((await router.dispatch({ url: '/' })).body, 'home from a folder');
    assert.throws(() => l.get('/a', 'Home::show'), /could be A\\Home or B\\Home/);
  });
});
