import './base.css';
import './inspector.css';
import './panel.css';
