import { render } from 'preact';
import { App } from './app.tsx';
import { followLinks } from './data/location.ts';
import { root } from './data/settings.ts';
import { followBullBoardTheme } from './theme.ts';
import './styles/base.css';
import './styles/layout.css';
import './styles/controls.css';
import './styles/tables.css';
import './styles/status.css';
import './styles/charts.css';

followBullBoardTheme();
followLinks();
render(<App />, root);
