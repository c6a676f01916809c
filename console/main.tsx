import { render, type VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { ConsoleSession } from '../protocol/console/session-routes.js';
import { call } from './api.js';
import { Frame } from './frame.js';
import { Failure } from './parts/feedback.js';
import { SignIn } from './sign-in.js';
import { language, setLanguage } from './words/language.js';

interface State {
  session?: ConsoleSession;
  error?: unknown;
  path: string[];
}

function Console(): VNode {
  const [state, setState] = useState<State>({ path: [] });
  const [, setChosen] = useState(language());
  document.documentElement.lang = language();

  useEffect(() => {
    const look = async (): Promise<void> => {
      const [, first, secret] = location.hash.split('/');
      if (first === 'link') {
        // Out of the address bar and the history before anything else.
        history.replaceState(null, '', '#/sign-in/used');
        await call('POST /api/session', { link: secret ?? '' }).then(
          ({ role }) => history.replaceState(null, '', `#/${role}`),
          () => undefined,
        );
      }
      const session = await call('GET /api/session', {});
      if (location.hash.length < 3 && session.signedIn[0])
        history.replaceState(null, '', `#/${session.signedIn[0].role}`);
      setState({ session, path: location.hash.split('/').slice(1) });
    };
    const onChange = (): void => void look().catch((error: unknown) => setState({ error, path: [] }));
    for (const event of ['hashchange', 'signed-out']) addEventListener(event, onChange);
    onChange();
  }, []);

  const { session, error, path } = state;
  if (!session)
    return (
      <main class="sign-in">
        <Failure error={error} />
      </main>
    );
  const switchLanguage = (
    <button
      class="quiet"
      lang={language() === 'ja' ? 'en' : 'ja'}
      onClick={() => {
        setLanguage(language() === 'ja' ? 'en' : 'ja');
        setChosen(language());
      }}
    >
      {language() === 'ja' ? 'English' : '日本語'}
    </button>
  );
  const held = session.signedIn.find(({ role }) => role === path[0]);
  if (!held)
    return <SignIn session={session} trouble={path[0] === 'sign-in' ? path[1] : undefined} tools={switchLanguage} />;
  return <Frame key={held.role + held.subject} session={session} held={held} page={path[1]} tools={switchLanguage} />;
}

render(<Console />, document.getElementById('console')!);
